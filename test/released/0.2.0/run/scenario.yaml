# Written by dkf-seek: the settings of this run.
format: 1
steps: 80
field:
  size: [24, 16]
  resolution: 2
  background: 2
  datum: [52.1, 5.2]
  wind: [2, 0]
  wander: 0.4
  releases:
  - at: [9, 7]
    rate: 0.5
fleet:
  robots:
  - {name: rover}
  noise_variance: 0.01
  wind_noise: 0.2
  max_speed: 1
filter: {wind: measured, prior_mean: 2, prior_std: 30}
plume: {gas: methane}
planner: {policy: survey}
seed: 0
