# Three robots with slow metal-oxide sensors search five rooms for two ethanol leaks, in a draught.
format: 1
steps: 600
field:
  map: maps/rooms.yaml
  resolution: 0.25        # metres
  draught:                # from two windows to a door
    inlets: [[0.5, 1], [6, 7.5]]
    outlets: [[11.5, 1]]
    speed: 0.3            # m/s, where it is fast
  wander: 0.04            # gusts, in m/s
  releases:               # kg/h
    - {at: [2.1, 1.4], rate: 0.01}
    - {at: [9.4, 6.6], rate: 0.006}
fleet:
  robots: 3
  noise_variance: 0.01    # ppm²
  wind_noise: 0.03        # each robot has an anemometer, good to this many m/s
  max_speed: 0.4
  response: {rise: 2.5, recovery: 20}   # seconds; the robots have to learn them
filter:
  prior_std: 20           # how far above the background readings may plausibly be
plume: {gas: ethanol, leak_height: 0.5, sensor_height: 0.5}
planner:
  policy: survey
