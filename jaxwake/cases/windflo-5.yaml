version: 1
description: Scenario 5 of the GECCO 2015 competition, 5.4 by 6.5 km with a free count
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
    0.069077, 0.071091, 0.067154, 0.057924, 0.044950, 0.030406, 0.016730, 0.052618, 0.063713, 0.070092,
    0.070687, 0.065397, 0.055110, 0.041550, 0.026990, 0.013871, 0.004393, 0.000143, 0.001836, 0.009186,
    0.020962, 0.035189, 0.049484, 0.061448]
  weibull_a: [
    7.322003, 6.425074, 8.521567, 8.788737, 11.116385, 9.979434, 7.470457, 7.934076, 10.673122, 6.368561,
    8.430348, 3.973638, 6.072777, 6.892446, 6.420859, 7.805003, 6.441508, 9.784241, 6.253017, 11.152153,
    9.467714, 8.157316, 6.907447, 7.993213]
  weibull_k: [
    2.214872, 2.916552, 2.501680, 2.616100, 2.405283, 2.360935, 2.672429, 2.293330, 2.682600, 0.628793,
    1.872107, 1.795597, 2.111877, 2.036085, 1.972792, 2.157391, 2.784979, 2.633842, 2.032636, 1.781846,
    2.213528, 2.856115, 2.169831, 2.347031]
wake: jensen
wake_decay: 0.075
rotor: cone
superposition: rss
boundary: [[0, 0], [5390, 0], [5390, 6545], [0, 6545]]
exclude:
  - [[3368, 0], [4042, 0], [4042, 727], [3368, 727]]
spacing: 308
# The competition sets no limit, and no site holds this many.
count: [1, 2000]
objective: windflo-cost
