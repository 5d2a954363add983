"""From a real robot's poses and raw readings to located concentrations. None of it needs ROS."""
