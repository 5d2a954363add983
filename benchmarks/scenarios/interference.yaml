# The paper's fleet and its disturbed sensors, with our default prior and planner.
format: 1
steps: 1000
fleet: {robots: 3, max_speed: unlimited, sensor_radius: 5, noise_variance: 4}
field:
  size: [50, 50]
  resolution: 1
  wind: [0.005, 0.0025]
  diffusivity: 0.002
  patches:
    - {at: random, peak: 30, width: 3}
    - {at: random, peak: 24, width: 3}
    - {at: random, peak: 18, width: 3}
  interference: {peak: 200, start_step: 100}
filter: {prior_std: 10, disturbance: external, budget: 520000}
