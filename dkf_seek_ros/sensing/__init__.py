"""From a real robot's poses and raw readings to concentrations at places. None of it needs ROS."""
