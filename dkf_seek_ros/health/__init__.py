"""Fault detection for a robot's gas sensor, and the faults that a robot reports to the fleet."""
