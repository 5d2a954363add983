# The paper's fleet and grid, with a slow drift. The benchmark changes only the size.
format: 1
steps: 2000
step_period: 1.0
field:
  size: [50, 50]
  resolution: 1.0
  diffusivity: 0.002
  wind: [0.005, 0.0025]
  patches:
    - {at: random, width: 3, peak: 30}
    - {at: random, width: 3, peak: 24}
    - {at: random, width: 3, peak: 18}
fleet:
  robots: 3
  sensor_radius: 5
  noise_variance: 4
  max_speed: unlimited
filter:
  prior_std: 10
