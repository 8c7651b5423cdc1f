"""Scores against a reference catalogue."""
