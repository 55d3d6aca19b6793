version: 1
description: Scenario 4 of the GECCO 2015 competition, 10.8 by 9.2 km with a free count
source: >-
  The wind farm layout competition of GECCO 2015 (Wilson et al. 2018), on the model of Kusiak and Song (2010).
  Site and wind are from WindFLO (Copyright 2014 Dennis Wilson, MIT licence), whose energy is 15 times the mean kW.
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
  # The scenario's sectors in their order, turned from 'towards, anticlockwise from east' to the compass.
  direction: [
    262.5, 247.5, 232.5, 217.5, 202.5, 187.5, 172.5, 157.5, 142.5, 127.5, 112.5, 97.5, 82.5, 67.5, 52.5, 37.5,
    22.5, 7.5, 352.5, 337.5, 322.5, 307.5, 292.5, 277.5]
  frequency: [
    0.005126, 0.011709, 0.020408, 0.030595, 0.041533, 0.052434, 0.062509, 0.065321, 0.073235, 0.078822,
    0.081676, 0.081592, 0.078576, 0.072846, 0.064816, 0.055066, 0.044300, 0.033296, 0.022849, 0.013713,
    0.006548, 0.001872, 0.000023, 0.001135]
  weibull_a: [
    10.599777, 12.424830, 11.173691, 9.380601, 11.318960, 10.107190, 9.659177, 12.241714, 10.787979,
    11.300962, 10.890320, 10.273181, 9.717304, 7.454266, 13.521528, 11.524422, 10.486074, 13.547114,
    11.109732, 12.853600, 8.054889, 10.825581, 9.100025, 11.460014]
  weibull_k: [
    0.884149, 2.314416, 2.039925, 2.413141, 2.217418, 1.259217, 1.898936, 1.524242, 1.402491, 1.103113,
    1.717628, 2.897334, 1.852090, 1.819760, 1.882029, 1.898751, 2.390773, 2.377471, 2.045277, 1.881313,
    1.503251, 2.447798, 2.090672, 1.847583]
wake: jensen
wake_decay: 0.075
rotor: cone
superposition: rss
boundary: [[0, 0], [10780, 0], [10780, 9240], [0, 9240]]
exclude:
  - [[1347, 2053], [4042, 2053], [4042, 3080], [1347, 3080]]
  - [[1347, 6160], [4042, 6160], [4042, 7186], [1347, 7186]]
  - [[6737, 3080], [8085, 3080], [8085, 4106], [6737, 4106]]
spacing: 308
# The competition sets no limit, and no site holds this many.
count: [1, 2000]
objective: windflo-cost
