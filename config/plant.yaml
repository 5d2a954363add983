# Three robots clear a gas plant of methane leaks. They keep out of its tank farm, and drive home when done.
format: 1
steps: 600
field:
  size: [72, 48]          # metres
  resolution: 2
  background: 2           # ppm
  wind: [1.8, 0.5]        # m/s
  wander: 0.6
  releases:               # kg/h
    - {at: [21, 35], rate: 2}
    - {at: [49, 15], rate: 1.4}
    - {at: [57, 37], rate: 0.7}
fleet:
  robots:                 # each one's home is its start
    - {name: alpha, start: [7, 5]}
    - {name: bravo, start: [11, 5]}
    - {name: charlie, start: [15, 5]}
  noise_variance: 0.01    # ppm²
  wind_noise: 0.2         # m/s
  max_speed: 1
filter:
  wind: measured
  prior_mean: auto
  prior_std: 30
plume: {gas: methane, unit: ppm, leak_height: 1, sensor_height: 1}
planner:
  policy: survey
mission:
  zones: maps/plant.geojson   # the fence, the tank farm and the equipment
  gas_limit: 1000             # ppm
  clear_to: 1                 # kg/h
  finish: home
