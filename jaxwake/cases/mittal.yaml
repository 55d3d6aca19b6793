version: 1
description: Mittal's small square in uneven wind (a synthetic map), with a capacity-factor floor
source: >-
  The site, turbine and constraints of Mittal, Kulkarni and Mitra (2015). Their resource grids are not
  published. This one is synthetic, in the spirit of their third case, so its figures are not theirs.
turbine: v52
wind:
  direction: [0, 30, 60, 90, 120, 150, 180, 210, 240, 270, 300, 330]
  frequency: [5, 4, 5, 6, 6, 6, 9, 13, 17, 14, 9, 6]
  weibull_a: 6.2
  weibull_k: 2
  # A ripple and one windy spot, at a level where the floor limits the count before the spacing does:
  # 1 + 0.05·sin(x/90 + 1)·cos(y/120) + 0.25·exp(−((x − 350)² + (y − 150)²) / (2·110²))
  x: [0, 50, 100, 150, 200, 250, 300, 350, 400, 450, 500]
  y: [0, 50, 100, 150, 200, 250, 300, 350, 400, 450, 500]
  speed_up:
    - [1.043, 1.052, 1.05, 1.042, 1.035, 1.036, 1.043, 1.049, 1.052, 1.051, 1.052]
    - [1.04, 1.05, 1.052, 1.053, 1.062, 1.082, 1.107, 1.12, 1.115, 1.097, 1.078]
    - [1.03, 1.039, 1.046, 1.059, 1.086, 1.129, 1.172, 1.192, 1.178, 1.14, 1.098]
    - [1.015, 1.022, 1.032, 1.055, 1.097, 1.156, 1.211, 1.234, 1.214, 1.161, 1.103]
    - [0.997, 1.001, 1.013, 1.041, 1.089, 1.152, 1.208, 1.23, 1.207, 1.15, 1.088]
    - [0.98, 0.979, 0.991, 1.02, 1.067, 1.124, 1.172, 1.19, 1.167, 1.116, 1.059]
    - [0.967, 0.962, 0.973, 1.001, 1.042, 1.089, 1.126, 1.138, 1.119, 1.076, 1.028]
    - [0.959, 0.952, 0.962, 0.987, 1.023, 1.061, 1.088, 1.096, 1.079, 1.045, 1.006]
    - [0.959, 0.951, 0.959, 0.981, 1.011, 1.042, 1.063, 1.067, 1.054, 1.026, 0.994]
    - [0.966, 0.959, 0.965, 0.982, 1.006, 1.028, 1.044, 1.046, 1.036, 1.015, 0.991]
    - [0.978, 0.974, 0.978, 0.988, 1.003, 1.016, 1.026, 1.027, 1.021, 1.008, 0.994]
directions: 36
hours: 8766
wake: jensen
wake_decay: 0.075
rotor: overlap
superposition: rss
boundary: [[0, 0], [500, 0], [500, 500], [0, 500]]
spacing: 3D
count: [1, 16]
grid: 7
min_capacity_factor: 0.2
