"""Positions on a sphere, and which circles are the same circle."""
