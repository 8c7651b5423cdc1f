"""DEMs, photographs, catalogues and geological units: their files, and their downloads."""
