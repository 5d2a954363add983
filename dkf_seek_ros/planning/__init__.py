"""From an estimate to goals, and to a list of sources."""
