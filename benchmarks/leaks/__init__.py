"""How well leaks are found and sized."""
