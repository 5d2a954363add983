"""The job that a fleet runs: its orders, its zones, the gas limit, and its end."""
