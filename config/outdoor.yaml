# Three robots with point sensors survey a site for five methane leaks, in a wind that wanders.
format: 1
steps: 720
field:
  size: [100, 80]         # metres
  resolution: 2
  background: 2           # ppm
  wind: [1.8, 0.7]        # m/s
  wander: 0.6             # how far the wind strays from that, in m/s
  releases:               # kg/h
    - {at: [19, 58], rate: 0.8}
    - {at: [27, 21], rate: 0.3}
    - {at: [52, 44], rate: 1.5}
    - {at: [71, 15], rate: 0.15}
    - {at: [80, 66], rate: 0.5}
fleet:
  robots: 3
  noise_variance: 0.01    # ppm²
  wind_noise: 0.2         # each robot has an anemometer, good to this many m/s
  max_speed: 1
filter:
  wind: measured
  prior_mean: auto
  prior_std: 30           # how far above the background readings may plausibly be
plume: {gas: methane, unit: ppm, leak_height: 1, sensor_height: 1}
planner:
  policy: survey
