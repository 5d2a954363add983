"""The node that drives a base to its goals."""
