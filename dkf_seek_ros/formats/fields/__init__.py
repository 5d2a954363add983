"""Recorded fields, from NumPy, NetCDF and CSV files."""
