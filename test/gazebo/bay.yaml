# Two leaks in still air. The straight way from the robots to the far one crosses a keep-out.
steps: 600
step_period: 0.5
field:
  size: [6, 4]
  resolution: 0.25
  patches:
    - {at: [4.9, 0.9], width: 0.5, peak: 30}
    - {at: [1.4, 3.1], width: 0.5, peak: 20}
fleet:
  robots: [{name: ann, start: [0.6, 0.6]}, {name: bob, start: [1.4, 0.6]}]
  noise_variance: 0.04
  max_speed: 0.5
filter: {prior_std: 15}
planner: {policy: survey}
mission:
  keep_out: [[[2.7, 0], [3.3, 0], [3.3, 2], [2.7, 2]]]
  finish: home
