"""The area, the gas in it and the robots' bodies."""
