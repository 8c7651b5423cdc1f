"""find_craters.py, and the training of its networks for DEMs and for photographs."""
