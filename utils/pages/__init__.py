"""Figures, and what the offline pages share: their map, their plot and their terrain."""
