# Two peaks that grow while a link is cut, for robots with point sensors on the wall clock.
format: 1
step_period: 0.5
field:
  size: [16, 12]
  resolution: 1
  patches:
    - {at: [3.5, 8.5], width: 2, peak: 20}
    - {at: [12.5, 3.5], width: 2, peak: 15}
  leaks:
    - {at: [3.5, 8.5], width: 2, rate: 0.3, steps: [50, 110]}
    - {at: [12.5, 3.5], width: 2, rate: 0.3, steps: [50, 110]}
fleet:
  robots: [{name: a, start: [1.5, 1.5]}, {name: b, start: [8.5, 10.5]}, {name: c, start: [14.5, 10.5]}]
  noise_variance: 0.04
  max_speed: 2
filter: {prior_std: 10}
planner: {separation: 5}
