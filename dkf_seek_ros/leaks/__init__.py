"""Leak estimation from the fleet's binned evidence: positions, rates and detection limits."""
