# Gas that was let out once. The wind takes it east, and then north.
format: 1
steps: 250
fleet: {robots: 3, max_speed: 1.5, sensor_radius: 3, noise_variance: 4}
field:
  size: [50, 50]
  resolution: 1
  wind: [{step: 0, wind: [0.12, 0]}, {step: 125, wind: [0, 0.12]}]
  patches:
    - {at: [6, 7], peak: 60, width: 2.5}
    - {at: [27, 7], peak: 50, width: 2.5}
    - {at: [14, 27], peak: 40, width: 2.5}
filter: {prior_std: 15}
