# Plumes that stay in place while their gas blows away at 2 m/s. The robots know the wind.
format: 1
steps: 600
fleet: {robots: 3, max_speed: 1, noise_variance: 0.25}
field:
  size: [100, 80]
  resolution: 2
  background: 2
  diffusivity: 1
  wind: [{step: 0, wind: [2, 0.5]}, {step: 200, wind: [1.5, -1]}, {step: 400, wind: [2.2, 0]}]
  leaks:
    - {at: [25, 55], rate: 30, width: 1}
    - {at: [45, 21], rate: 15, width: 1}
filter: {prior_std: 10, prior_mean: 2}
