"""The review of new craters by eye."""
