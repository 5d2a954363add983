"""The dkf-seek command."""
