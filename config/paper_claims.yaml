# `paper`, with β and the cell size chosen after a sweep so that the discount pays, as the paper claims.
# docs/paper.md shows the whole sweep, in most of which it does not.
format: 1
steps: 1000               # ours
step_period: 1.0          # ours
field:
  size: [50, 50]
  resolution: 3.125       # chosen: 16 × 16 cells, on which the exact filter takes seconds
  diffusivity: 0.001      # ours
  wind: [0.004, -0.003]   # ours
  patches:                # ours
    - {at: random, width: 3.5, peak: 15}
    - {at: random, width: 3.5, peak: 10}
  leaks:                  # the steps are published; the rest is ours
    - {at: random, width: 3.5, rate: 1.75, steps: [150, 165]}
    - {at: random, width: 3.5, rate: 2.75, steps: [600, 615]}
fleet:
  robots: 3
  sensor_radius: 5
  noise_variance: 4
  max_speed: unlimited
  check_sensors: false    # the paper's robots believe every reading
filter:
  method: exact
  disturbance: internal
  gamma: 0.99
  ridge: 1.0              # R = I
  prior_std: 1.0          # ours: Σ_0 = I, which is also the most variance that the ridge allows
  correlation_length: 0   # ours: independent cells
planner:
  beta: 100               # chosen
  separation: 0
