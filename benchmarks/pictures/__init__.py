"""The animation, and what the tutorials show."""
