# The lowest level of a dispersion model, with values up to 6e9. The cell size is our choice.
# `python -m benchmarks.data flexpart` gets the data.
format: 1
steps: 210
step_period: 360
field:
  file: ../../data/flexpart/flexpart_cosmo-1_2019093012.nc
  resolution: 1000
  frame_period: 10800
  variable: spec001
  select: {level: 0}
fleet: {robots: 3, max_speed: 2.8, sensor_radius: 3000, noise_variance: 1e14}
filter: {prior_std: 3e9}
planner: {separation: 6000}
