# D-UCB: two robots with point sensors, and one source.
format: 1
steps: 300
field:
  size: [6, 4]
  resolution: 0.25
  patches: [{at: [4.6, 1.4], width: 0.6, peak: 25}]
fleet:
  robots: [{name: good, start: [0.6, 1.1]}, {name: bad, start: [0.6, 3.4]}]
  noise_variance: 0.25
  max_speed: 0.25
filter: {prior_std: 10}
