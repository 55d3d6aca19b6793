version: 1
description: Scenario 3 of the GECCO 2015 competition, 6.9 by 12.3 km with a free count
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
    0.064699, 0.054496, 0.043860, 0.033353, 0.023532, 0.014918, 0.007966, 0.003045, 0.000415, 0.000216,
    0.002458, 0.007023, 0.013669, 0.022043, 0.031702, 0.042135, 0.052789, 0.063099, 0.091480, 0.092610,
    0.091288, 0.087584, 0.081693, 0.073927]
  weibull_a: [
    9.982835, 9.869625, 11.231016, 11.155260, 11.661954, 10.177747, 10.321527, 10.672052, 10.614001, 9.555922,
    10.437218, 9.594713, 11.994641, 10.830111, 10.962601, 12.420768, 11.562126, 11.309189, 10.181401,
    12.706991, 13.268097, 11.172894, 10.541725, 10.276365]
  weibull_k: [
    2.112159, 2.275513, 2.179075, 2.211893, 2.269620, 2.340687, 2.275668, 2.163469, 2.248249, 2.117227,
    2.214946, 2.158570, 2.153635, 2.229563, 2.209076, 2.191751, 2.268956, 2.146522, 2.041532, 2.162751,
    2.187691, 2.262796, 2.238146, 2.278906]
wake: jensen
wake_decay: 0.075
rotor: cone
superposition: rss
boundary: [[0, 0], [6930, 0], [6930, 12320], [0, 12320]]
exclude:
  - [[0, 0], [990, 0], [990, 2464], [0, 2464]]
  - [[2970, 9856], [3960, 9856], [3960, 12320], [2970, 12320]]
  - [[3960, 7392], [4950, 7392], [4950, 9856], [3960, 9856]]
spacing: 308
# The competition sets no limit, and no site holds this many.
count: [1, 2000]
objective: windflo-cost
