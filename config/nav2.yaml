# Nav2 on Jazzy, for a round differential drive with a lidar on `scan`. docs/deployment.md says how to use it.
# Only what differs from the nodes' own defaults is here. bringup_launch.py fills in <robot_namespace>.
amcl:
  ros__parameters:
    base_frame_id: base_link
    update_min_d: 0.1    # a reading is placed no better than the robot is

bt_navigator:
  ros__parameters:
    default_server_timeout: 200    # ms; with 20, a busy computer aborts good goals
    wait_for_service_timeout: 5000
    bt_loop_duration: 50           # ms; it lightens the load

controller_server:
  ros__parameters:
    controller_frequency: 10.0
    failure_tolerance: 0.3
    goal_checker_plugins: [arrival]
    arrival:
      plugin: nav2_controller::SimpleGoalChecker
      xy_goal_tolerance: 0.25    # at most 0.4, or the seeker does not count it as arrived
      yaw_goal_tolerance: 3.15   # the gas does not care which way the robot faces
    controller_plugins: [FollowPath]
    FollowPath:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      desired_linear_vel: 0.4    # the scenario's fleet.max_speed
      lookahead_dist: 0.4        # a longer one cuts the corners of doors and zones

local_costmap:
  local_costmap:
    ros__parameters:
      global_frame: odom
      rolling_window: true
      width: 3
      height: 3
      resolution: 0.05
      robot_radius: 0.18
      # No keep-out filter here. The mask is for the robot's centre, and this controller tests its whole body.
      plugins: [obstacles, inflation]
      obstacles:
        plugin: nav2_costmap_2d::ObstacleLayer
        observation_sources: lidar
        lidar: {topic: <robot_namespace>/scan, data_type: LaserScan, clearing: true, max_obstacle_height: 2.0}
      inflation: {plugin: "nav2_costmap_2d::InflationLayer", inflation_radius: 0.5, cost_scaling_factor: 3.0}

global_costmap:
  global_costmap:
    ros__parameters:
      update_frequency: 2.0
      robot_radius: 0.18
      plugins: [floor_plan, obstacles, inflation]
      filters: [keep_out]
      floor_plan: {plugin: "nav2_costmap_2d::StaticLayer"}
      obstacles:
        plugin: nav2_costmap_2d::ObstacleLayer
        observation_sources: lidar
        lidar: {topic: <robot_namespace>/scan, data_type: LaserScan, clearing: true, max_obstacle_height: 2.0}
      inflation: {plugin: "nav2_costmap_2d::InflationLayer", inflation_radius: 0.5, cost_scaling_factor: 3.0}
      keep_out: {plugin: "nav2_costmap_2d::KeepoutFilter", filter_info_topic: <robot_namespace>/costmap_filter_info}

collision_monitor:
  ros__parameters:
    base_frame_id: base_link
    cmd_vel_in_topic: cmd_vel_smoothed
    cmd_vel_out_topic: cmd_vel
    observation_sources: [lidar]
    lidar: {type: scan, topic: scan}
    polygons: [body]
    body: {type: polygon, action_type: approach, footprint_topic: local_costmap/published_footprint, time_before_collision: 1.0}

# The seeker never docks, but bringup_launch.py starts this server, which needs a kind of dock.
docking_server:
  ros__parameters:
    dock_plugins: [dock]
    dock: {plugin: "opennav_docking::SimpleChargingDock"}
