"""The simulated world, regret, and the fleet in one process."""
