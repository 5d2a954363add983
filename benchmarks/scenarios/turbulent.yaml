# A survey of 100 × 80 m. benchmarks/leaks/turbulence.py adds each site's gas and wind.
format: 1
steps: 600
fleet: {robots: 3, max_speed: 1, noise_variance: 0.01, wind_noise: 0.2}
field: {resolution: 2, background: 2}
filter: {wind: measured, prior_mean: 2, prior_std: 30}
plume: {gas: methane, unit: ppm, leak_height: 0, sensor_height: 0}
planner: {policy: survey}
