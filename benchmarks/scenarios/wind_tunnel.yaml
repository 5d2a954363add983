# One plane of a real plume. Model buildings stand where the file has no points.
# `python -m benchmarks.data wind_tunnel` gets the data.
format: 1
steps: 300
field: {file: ../../data/wind_tunnel/plane.csv}
fleet:
  max_speed: 0.12
  sensor_radius: 0.18
  noise_variance: 0.04
  robots:   # side by side in a corner
    - {name: alpha, start: [-1.14, 1.14]}
    - {name: bravo, start: [-1.02, 1.14]}
    - {name: charlie, start: [-0.9, 1.14]}
filter: {prior_std: 10}
planner: {separation: 0.47}
