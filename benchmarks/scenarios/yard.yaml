# The survey: two robots with point sensors, and two leaks in a wind that wanders.
format: 1
steps: 420
field:
  size: [60, 40]
  resolution: 2
  background: 2
  wind: [1.8, 0.7]
  wander: 0.6
  releases: [{at: [15, 27], rate: 0.8}, {at: [41, 11], rate: 0.4}]
fleet:
  robots: [{name: good}, {name: bad}]
  noise_variance: 0.01
  wind_noise: 0.2
  max_speed: 1
filter: {wind: measured, prior_mean: 2, prior_std: 30}
plume: {gas: methane}
planner: {policy: survey}
