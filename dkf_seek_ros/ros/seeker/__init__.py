"""The node that runs one robot's seeker."""
