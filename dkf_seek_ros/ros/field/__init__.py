"""The node that simulates the world."""
