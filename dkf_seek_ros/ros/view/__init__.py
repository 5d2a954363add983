"""The node that draws a fleet for RViz."""
