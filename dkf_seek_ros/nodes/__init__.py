"""The rclpy wrappers; the only package that imports ROS."""
