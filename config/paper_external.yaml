# The experiment with an external disturbance in Du, Qian, Claudel and Sun (arXiv 2305.00154).
# Values marked "ours" are not published. The exact filter takes minutes at this size:
# --set field.resolution=2.5 --set filter.budget=116000 takes seconds.
format: 1
steps: 1000               # ours
step_period: 1.0          # ours
field:
  size: [50, 50]
  resolution: 1.0
  diffusivity: 0.001      # ours
  wind: [0.004, -0.003]   # ours
  patches:                # ours
    - {at: random, width: 3.5, peak: 28}
    - {at: random, width: 3.5, peak: 15}
    - {at: random, width: 3.5, peak: 10}
  interference: {start_step: 100, peak: 100}  # the step and the 1/k² are published; the pattern is ours
fleet:
  robots: 3
  sensor_radius: 5
  noise_variance: 4
  max_speed: unlimited
  check_sensors: false    # the paper's robots believe every reading
filter:
  method: exact
  disturbance: external
  budget: 290000          # the interference's own: 58 × peak × √cells
  prior_std: 10           # ours
  correlation_length: 0   # ours: independent cells
planner:
  beta: 3                 # ours
  separation: 0
