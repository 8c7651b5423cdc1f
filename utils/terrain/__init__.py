"""Heights: read from a DEM by window, or generated."""
