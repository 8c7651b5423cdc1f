"""The survey of a DEM or a photograph, and the training of its networks. find.py has the steps.

The network sees the ground in tiles, at scales that are √2 apart (plan.py, tiles.py). For every
2 by 2 pixels it says whether a crater is centred there, and how large (detecting.py). Several
scales see each crater, and their answers are averaged (merging.py). The DEM then gives each
crater's depth and shape (measuring.py), and those that it cannot really show are dropped.
"""
