version: 1
description: Kusiak and Song's circle as Eroğlu's program scores it, a broad rose
source: >-
  Y. Eroğlu, Wind Farm Layout Optimization using Ant Colony and Particle Filtering Approaches, M.Sc. thesis,
  University of Gaziantep, 2011. Its tables print 15 times the mean kW.
turbine:
  name: Kusiak 1.5 MW
  diameter: 77
  # 141.9684·u − 500 kW up to 14 m/s, then rated, with no cut-out.
  wind_speed: [3.5, 14, 14, 100]
  power_kw: [-3.1106, 1487.5576, 1500, 1500]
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
    0.0002, 0.008, 0.0227, 0.0242, 0.0225, 0.0339, 0.0423, 0.029, 0.0617, 0.0813, 0.0994, 0.1394, 0.1839,
    0.1115, 0.0765, 0.008, 0.0051, 0.0019, 0.0012, 0.001, 0.0017, 0.0031, 0.0097, 0]
  weibull_a: [7, 5, 5, 5, 5, 4, 5, 6, 7, 7, 8, 9.5, 10, 8.5, 8.5, 6.5, 4.6, 2.6, 8, 5, 6.4, 5.2, 4.5, 3.9]
  weibull_k: 2
wake: jensen
wake_decay: 0.075
rotor: cone
superposition: rss
radius: 500
spacing: 308
count: 8
