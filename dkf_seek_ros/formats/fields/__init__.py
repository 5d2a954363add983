"""Readers of recorded fields: NumPy, NetCDF, CSV, GeoTIFF and ESRI ASCII files."""
