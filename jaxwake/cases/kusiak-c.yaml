version: 1
description: Kusiak and Song's circle, a uniform rose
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
    0.041666666666666664, 0.041666666666666664, 0.041666666666666664, 0.041666666666666664,
    0.041666666666666664, 0.041666666666666664, 0.041666666666666664, 0.041666666666666664,
    0.041666666666666664, 0.041666666666666664, 0.041666666666666664, 0.041666666666666664,
    0.041666666666666664, 0.041666666666666664, 0.041666666666666664, 0.041666666666666664,
    0.041666666666666664, 0.041666666666666664, 0.041666666666666664, 0.041666666666666664,
    0.041666666666666664, 0.041666666666666664, 0.041666666666666664, 0.041666666666666664]
  weibull_a: 13
  weibull_k: 2
wake: jensen
wake_decay: 0.075
rotor: cone
superposition: rss
radius: 500
spacing: 308
count: 8
