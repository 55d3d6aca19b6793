version: 1
description: Scenario 1 of the GECCO 2015 competition, 9.2 by 6.5 km with a free count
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
    0.037134, 0.053672, 0.068471, 0.079257, 0.084377, 0.083044, 0.075464, 0.062798, 0.046992, 0.030470,
    0.015769, 0.005145, 0.000228, 0.083329, 0.076129, 0.063743, 0.048070, 0.031517, 0.016624, 0.005677,
    0.000355, 0.001475, 0.008866, 0.021393]
  weibull_a: [
    8.879801, 8.214650, 5.703965, 7.080347, 7.855252, 5.182144, 5.794830, 4.019924, 8.102118, 7.376353,
    4.973985, 6.547474, 8.233903, 6.214461, 7.077101, 3.329345, 7.229701, 6.532612, 8.657228, 8.876150,
    6.475346, 8.040070, 6.528138, 6.073341]
  weibull_k: [
    0.156435, 1.872962, 0.005806, 3.219059, 4.117993, 0.057798, 1.239378, 1.506388, 4.308964, 1.131781,
    1.874542, 3.257967, 4.052203, 1.415838, 1.687224, 3.971804, 3.084280, 3.138164, 1.797772, 2.638177,
    1.898470, 2.160288, 0.615720, 0.694718]
wake: jensen
wake_decay: 0.075
rotor: cone
superposition: rss
boundary: [[0, 0], [9240, 0], [9240, 6545], [0, 6545]]
exclude:
  - [[1155, 3272], [2310, 3272], [2310, 4363], [1155, 4363]]
  - [[2310, 0], [3465, 0], [3465, 1090], [2310, 1090]]
  - [[2310, 1090], [3465, 1090], [3465, 2181], [2310, 2181]]
  - [[3465, 2181], [4620, 2181], [4620, 3272], [3465, 3272]]
spacing: 308
# The competition sets no limit, and no site holds this many.
count: [1, 2000]
objective: windflo-cost
