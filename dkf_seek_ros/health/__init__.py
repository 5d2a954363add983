"""Whether a sensor can be believed, and the troubles that a robot tells the fleet of."""
