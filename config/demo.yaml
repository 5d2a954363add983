# Three robots search a yard for two leaks. A third leak opens at step 200, and the wind then turns.
format: 1
steps: 500
step_period: 1.0          # seconds a round
field:
  size: [40, 30]          # metres
  resolution: 1.0
  diffusivity: 0.05       # m²/s
  wind:                   # m/s
    - {step: 0, wind: [0.06, 0.01]}
    - {step: 300, wind: [0.04, -0.04]}
  patches:                # there from the start
    - {at: [9, 22], width: 2, peak: 12}
    - {at: [27, 8], width: 2, peak: 10}
  leaks:                  # add gas at every step
    - {at: [8, 22], width: 1.2, rate: 1.0}
    - {at: [26, 8], width: 1.2, rate: 0.8}
    - {at: [29, 23], width: 1.2, rate: 1.1, steps: [200, 100000]}
fleet:
  robots: 3
  sensor_radius: 2.5
  noise_variance: 1.0
  max_speed: 1.0
filter:
  prior_std: 10           # how far above the background readings may plausibly be
planner:
  separation: 9           # the least distance between two goals
