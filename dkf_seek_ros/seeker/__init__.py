"""One robot's round, with no ROS and no simulator."""
