"""Cataloguing a DEM from tiles at every scale."""
