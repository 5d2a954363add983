"""The public data sets: where they come from, and how they become files that we read."""
