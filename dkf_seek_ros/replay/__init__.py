"""The filter run again over what robots recorded."""
