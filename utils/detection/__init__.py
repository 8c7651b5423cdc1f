"""Circles from the network's output."""
