"""Orthographic images of the terrain, and the sets of them that stage 1 stores."""
