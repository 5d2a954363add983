# The experiment with an internal disturbance in Du, Qian, Claudel and Sun (arXiv 2305.00154).
# Values marked "ours" are not published. The exact filter takes minutes at this size:
# --set field.resolution=2.5 takes seconds.
# With this β the discount does not pay. It does in `paper_claims`: see docs/paper.md.
format: 1
steps: 1000               # ours
step_period: 1.0          # ours
field:
  size: [50, 50]
  resolution: 1.0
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
  beta: 50                # ours: an unseen cell must outscore the highest peak, or nobody looks
  separation: 0
