version: 1
description: Mosetti's square, 12 m/s from 36 directions
source: >-
  Mosetti, Poloni and Diviacco (1994), as restated by Mittal, Kulkarni and Mitra (2015).
turbine:
  name: Mosetti
  diameter: 40
  hub_height: 60
  # 0.3·u³ kW. The source gives no rating; this one lies above all its speeds.
  cubic_power: {cut_in: 0, rated_speed: 18, cut_out: 25, rated_kw: 1749.6}
  ct: 0.88
  expanded_wake: true
wind:
  as_published: true
  direction: [
    0, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100, 110, 120, 130, 140, 150, 160, 170, 180, 190, 200, 210, 220,
    230, 240, 250, 260, 270, 280, 290, 300, 310, 320, 330, 340, 350]
  wind_speed: 12
  frequency: 0.027777777777777776
wake: jensen
wake_decay: 0.09436958290887743  # 0.5 / ln(60 / 0.3)
rotor: centre
superposition: rss
boundary: [[0, 0], [2000, 0], [2000, 2000], [0, 2000]]
spacing: 200
count: [1, 100]
grid: 10
grid_points: centres
objective: cost-per-power
