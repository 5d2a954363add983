"""The nodes and their launch. No other folder imports ROS."""
