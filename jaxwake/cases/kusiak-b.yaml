version: 1
description: Kusiak and Song's circle, a broad rose
source: >-
  The model of Kusiak and Song (2010), as restated by Eroğlu (2011) and by Bansal and Farswan (2017). The
  papers print 15 times the mean kW.
turbine:
  name: Kusiak 1.5 MW
  diameter: 77
  # 140.86·u − 500 kW up to 14 m/s, then rated, with no cut-out.
  wind_speed: [3.5, 14, 14, 100]
  power_kw: [-6.9900, 1472.0400, 1500, 1500]
  ct: 0.8
wind:
  as_published: true
  integration: scaled
  speed_step: 0.5
  # The papers' sectors in their order, turned from 'towards, anticlockwise from east' to the compass.
  direction: [
    262.5, 247.5, 232.5, 217.5, 202.5, 187.5, 172.5, 157.5, 142.5, 127.5, 112.5, 97.5, 82.5, 67.5, 52.5, 37.5,
    22.5, 7.5, 352.5, 337.5, 322.5, 307.5, 292.5, 277.5]
  frequency: [
    0.0002, 0.008, 0.0227, 0.0242, 0.0225, 0.0339, 0.0423, 0.029, 0.0617, 0.0813, 0.0994, 0.1394, 0.1839,
    0.1115, 0.0765, 0.008, 0.0051, 0.0019, 0.0012, 0.001, 0.0017, 0.0031, 0.0097, 0.0317]
  weibull_a: [7, 5, 5, 5, 5, 4, 5, 6, 7, 7, 8, 9.5, 10, 8.5, 8.5, 6.5, 4.6, 2.6, 8, 5, 6.4, 5.2, 4.5, 3.9]
  weibull_k: 2
wake: jensen
wake_decay: 0.075
rotor: cone
superposition: rss
radius: 500
spacing: 308
count: 8
