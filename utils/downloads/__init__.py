"""Fetching DEMs and the human catalogues."""
