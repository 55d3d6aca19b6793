version: 1
description: Scenario 2 of the GECCO 2015 competition, 6.5 by 5.0 km with a free count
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
    0.048955, 0.032574, 0.017582, 0.006319, 0.000541, 0.082663, 0.077562, 0.066829, 0.052141, 0.035789,
    0.020324, 0.008159, 0.001193, 0.000512, 0.006222, 0.017433, 0.032396, 0.048775, 0.064015, 0.075739,
    0.082116, 0.082152, 0.075841, 0.064168]
  weibull_a: [
    5.647690, 7.349626, 8.222031, 8.071149, 9.541978, 8.652621, 6.507816, 8.949849, 6.643308, 5.697838,
    5.719562, 8.743764, 9.110421, 6.725090, 10.419769, 7.617459, 8.614856, 7.876530, 11.993449, 9.379689,
    12.192645, 9.169049, 10.246860, 8.355799]
  weibull_k: [
    2.985195, 3.523647, 1.729255, 2.568082, 1.993438, 2.490072, 2.465158, 3.062744, 3.294917, 3.044321,
    2.961634, 2.166234, 2.031583, 1.815424, 2.342080, 2.990985, 1.592461, 4.841224, 2.146332, 3.739560,
    2.469500, 1.327429, 1.732229, 2.204085]
wake: jensen
wake_decay: 0.075
rotor: cone
superposition: rss
boundary: [[0, 0], [6545, 0], [6545, 5005], [0, 5005]]
exclude:
  - [[2181, 4004], [3272, 4004], [3272, 5005], [2181, 5005]]
spacing: 308
# The competition sets no limit, and no site holds this many.
count: [1, 2000]
objective: windflo-cost
