# A lab with still air and two sources. The three sensors differ in gain, which nobody has told the robots.
format: 1
steps: 600
field:
  size: [10, 7]
  resolution: 0.25
  patches: [{at: [2.4, 4.9], width: 0.6, peak: 30}, {at: [7.6, 2.1], width: 0.6, peak: 18}]
fleet:
  robots: 3
  noise_variance: 0.25
  max_speed: 0.3
  faults: [{robot: robot1, kind: gain, value: 0.7}, {robot: robot3, kind: gain, value: 1.4}]
filter: {prior_std: 10}
planner: {policy: survey}
