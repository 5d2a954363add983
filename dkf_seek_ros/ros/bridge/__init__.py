"""Our own bridge to Gazebo, for where ros_gz is not installed."""
