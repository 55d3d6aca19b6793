version: 1
description: IEA Wind Task 37, case study 1, in a circle of 1300 m
source: >-
  IEA Wind Task 37 layout optimization case studies (byuflowlab/iea37-wflo-casestudies). The layout is the
  published example.
turbine: iea37-3.35mw
wind:
  as_published: true
  direction: [0, 22.5, 45, 67.5, 90, 112.5, 135, 157.5, 180, 202.5, 225, 247.5, 270, 292.5, 315, 337.5]
  frequency: [
    0.025, 0.024, 0.029, 0.036, 0.063, 0.065, 0.1, 0.122, 0.063, 0.038, 0.039, 0.083, 0.213, 0.046, 0.032,
    0.022]
  wind_speed: 9.8
wake: gaussian
superposition: rss
spacing: 2D
radius: 1300
layout: [
  [0, 0], [650, 0], [200.861, 618.1867], [-525.861, 382.0604], [-525.861, -382.0604], [200.861, -618.1867],
  [1300, 0], [1051.7221, 764.1208], [401.7221, 1236.3735], [-401.7221, 1236.3735], [-1051.7221, 764.1208],
  [-1300, 0], [-1051.7221, -764.1208], [-401.7221, -1236.3735], [401.7221, -1236.3735], [1051.7221, -764.1208]]
