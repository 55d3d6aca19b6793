version: 1
description: Kusiak and Song's circle as Eroğlu's program scores it, a uniform rose
source: >-
  Y. Eroğlu, Wind Farm Layout Optimization using Ant Colony and Particle Filtering Approaches, M.Sc. thesis,
  University of Gaziantep, 2011. Its tables print 15 times the mean kW.
turbine:
  name: Kusiak 1.5 MW
  diameter: 77
  # 140.86·u − 500 kW up to 14 m/s, then rated, with no cut-out.
  wind_speed: [3.5, 14, 14, 100]
  power_kw: [-6.9900, 1472.0400, 1500, 1500]
  ct: 0.8
wind:
  as_published: true
  integration: scaled-edges
  speed_step: 0.5
  # Row l is the edge between sectors l − 1 and l. The program leaves out the last sector.
  direction: [
    90, 75, 60, 45, 30, 15, 0, 345, 330, 315, 300, 285, 270, 255, 240, 225, 210, 195, 180, 165, 150, 135, 120,
    105]
  frequency: [
    0.041666666666666664, 0.041666666666666664, 0.041666666666666664, 0.041666666666666664,
    0.041666666666666664, 0.041666666666666664, 0.041666666666666664, 0.041666666666666664,
    0.041666666666666664, 0.041666666666666664, 0.041666666666666664, 0.041666666666666664,
    0.041666666666666664, 0.041666666666666664, 0.041666666666666664, 0.041666666666666664,
    0.041666666666666664, 0.041666666666666664, 0.041666666666666664, 0.041666666666666664,
    0.041666666666666664, 0.041666666666666664, 0.041666666666666664, 0]
  weibull_a: 13
  weibull_k: 2
wake: jensen
wake_decay: 0.075
rotor: cone
superposition: rss
radius: 500
spacing: 308
count: 8
