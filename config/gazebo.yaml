# A yard with three sheds and two leaks, for robots that turn and drive at 0.3 m/s.
format: 1
steps: 180
step_period: 1.0
field:
  map: maps/yard.yaml
  resolution: 0.5
  diffusivity: 0.002
  wind: [0.002, 0.001]
  patches:
    - {at: [9.75, 7.75], width: 0.8, peak: 30}
    - {at: [2.25, 7.25], width: 0.8, peak: 20}
  leaks:
    - {at: [9.75, 7.75], width: 0.6, rate: 0.2}
    - {at: [2.25, 7.25], width: 0.6, rate: 0.15}
fleet:
  robots:
    - {name: robot1, start: [4.75, 0.75]}
    - {name: robot2, start: [5.75, 0.75]}
    - {name: robot3, start: [6.75, 0.75]}
  sensor_radius: 0.75
  noise_variance: 1
  max_speed: 0.3
filter:
  prior_std: 10
planner:
  separation: 2.5
