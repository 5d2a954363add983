"""Driving a round differential-drive base to its goal, clear of walls and robots. None of it needs ROS."""
