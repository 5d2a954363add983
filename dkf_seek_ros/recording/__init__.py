"""Recordings of a run, and the filter run again over a bag. None of it needs ROS."""
