# No wind, and three times as many sources as robots.
format: 1
steps: 900
fleet: {robots: 2, max_speed: 1, noise_variance: 1}
field:
  size: [40, 30]
  resolution: 1
  patches:
    - {at: [6, 6], peak: 30, width: 1.5}
    - {at: [20, 5], peak: 25, width: 1.5}
    - {at: [34, 7], peak: 20, width: 1.5}
    - {at: [7, 23], peak: 15, width: 1.5}
    - {at: [21, 18], peak: 12, width: 1.5}
    - {at: [34, 24], peak: 10, width: 1.5}
filter: {prior_std: 15}
