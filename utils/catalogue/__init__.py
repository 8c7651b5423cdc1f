"""Crater tables: reading, writing and merging."""
