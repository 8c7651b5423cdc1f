"""The settings of each stage, their limits and their command line."""
