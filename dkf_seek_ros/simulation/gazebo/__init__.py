"""What Gazebo needs to run a scenario: a world, a robot and the bridge's topics. No ROS here."""
