# Two lasting leaks, whose plumes swing. The cell size and the frame period are our choice.
# `python -m benchmarks.data two_plumes` gets the data.
format: 1
steps: 540
field: {file: ../../data/two_plumes/frames.npy, resolution: 0.25, frame_period: 1}
fleet: {robots: 3, max_speed: 0.25, sensor_radius: 0.5, noise_variance: 0.0025}
filter: {prior_std: 0.5}
planner: {separation: 1.5}
