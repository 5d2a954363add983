# An example for `params_file:=`. Copy it, and keep only what you change: it overrides the scenario.
# docs/reference.md lists every parameter.

/**:                              # every node of every robot; /alpha/** is one robot's
  ros__parameters:
    pose.type: pose               # or pose_with_covariance, odometry, tf, nav_sat_fix
    # pose.topic: odom            # relative to the robot's namespace
    # pose.offset: [1.0, 2.0, 0.0]  # for odometry: x, y and yaw of its frame in the world

/**/seeker:
  ros__parameters:
    # filter.gamma: 0.99          # lower forgets sooner. It must be the same on all robots
    planner.beta: 2.0             # higher explores more. It can be set while running
    # planner.separation: 1.5     # metres between two robots' goals
    # goal.type: topic            # or action, for Nav2
    # goal.height: 2.0            # the z of each goal, for a drone
    # battery.low: 0.3            # the share of charge below which it goes home
    # map.topic: map              # take obstacles from SLAM
    # sensor.type: number         # or readings, gas_sensor
    # sensor.topic: gas/reading
    # sensor.lag: 2.0             # seconds by which a reading trails the gas; learned if not set
    # sensor.rise: 2.5            # its time constants, which `dkf-seek robot --check` measures
    # sensor.recovery: 20.0
    # sensor.scale: 0.001         # the concentration is scale × reading + offset
    # sensor.offset: -0.4
    # wind.convention: from       # the anemometer's vector points to where the air comes from

/**/follower:
  ros__parameters:
    follower.max_turn_rate: 1.5   # rad/s
    # follower.max_speed: 0.2     # m/s; the scenario's by default
    # follower.radius: 0.18       # metres to the robot's farthest part
    # follower.stamped: true      # TwistStamped instead of Twist
