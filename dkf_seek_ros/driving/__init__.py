"""Path planning, collision avoidance and steering for a round differential-drive base. It needs no ROS."""
