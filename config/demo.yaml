# Three robots search a yard for three leaks, in a wind that turns.
format: 1
steps: 600
step_period: 1.0          # seconds a round
field:
  size: [40, 30]          # metres
  resolution: 1.0
  diffusivity: 0.02       # m²/s
  wind:                   # m/s
    - {step: 0, wind: [0.03, 0.01]}
    - {step: 300, wind: [0.02, -0.025]}
  patches:                # the gas that is already there
    - {at: [8, 22], width: 2, peak: 18}
    - {at: [24, 7], width: 2, peak: 15}
    - {at: [31, 23], width: 2, peak: 12}
  leaks:                  # they add more at every step
    - {at: [8, 22], width: 1.2, rate: 0.45}
    - {at: [24, 7], width: 1.2, rate: 0.38}
    - {at: [31, 23], width: 1.2, rate: 0.3}
fleet:
  robots: 3
  sensor_radius: 2.5
  noise_variance: 1.0
  max_speed: 1.0
filter:
  prior_std: 15           # how far above the background readings may plausibly be
planner:
  separation: 10          # the least distance between two goals
