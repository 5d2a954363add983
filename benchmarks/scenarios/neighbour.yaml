# A neighbour's leak 6 m upwind of the area, and one of our own.
format: 1
steps: 600
field:
  size: [100, 80]
  resolution: 2
  background: 2
  wind: [1.8, 0.7]
  wander: 0.6
  releases:
    - {at: [-6, 30], rate: 3}
    - {at: [70, 15], rate: 0.3}
fleet: {robots: 3, noise_variance: 0.01, wind_noise: 0.2, max_speed: 1}
filter: {wind: measured, prior_mean: auto, prior_std: 30}
plume: {gas: methane, unit: ppm, leak_height: 1, sensor_height: 1}
planner: {policy: survey}
