# The test site of the logs in data/metec, whose sensors are read once a minute.
# `python -m benchmarks.data metec` gets the data.
format: 1
step_period: 60
field: {origin: [-64, -42], size: [128, 84], resolution: 2}
fleet: {noise_variance: 0.03}
filter: {wind: measured, prior_mean: auto, prior_std: 10}
plume:
  gas: methane
  unit: ppm
  sensor_height: 2.4
  leak_height: 2
  pressure: 84500     # 1,570 m above the sea
  temperature: 290
