version: 1
description: Yousefbeigi's square, with wakes shared out by sector
source: >-
  S. Yousefbeigi, Wind Farm Optimization, M.Sc. thesis, Middle East Technical University, 2013.
turbine: v80
wind:
  as_published: true
  direction: [0, 30, 60, 90, 120, 150, 180, 210, 240, 270, 300, 330]
  frequency: [0.081, 0.216, 0.153, 0.094, 0.029, 0.015, 0.021, 0.057, 0.169, 0.09, 0.043, 0.033]
  weibull_a: [7.85, 9.91, 7.33, 6.23, 4.47, 3.14, 3.78, 8.28, 11.74, 8.59, 4.72, 5.32]
  weibull_k: [1.8, 2.73, 2.46, 2.4, 1.61, 1.46, 1.4, 1.54, 2.24, 1.76, 1.62, 1.5]
wake: jensen
wake_decay: 0.075
rotor: sector
superposition: linear
boundary: [[0, 0], [2160, 0], [2160, 2160], [0, 2160]]
grid: 10
spacing: 1.5G
count: fill
