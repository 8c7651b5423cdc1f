"""Measurements of speed, memory and accuracy. They are not tests."""
