version: 1
description: Mosetti's square, three speeds from 36 directions
source: >-
  Mosetti, Poloni and Diviacco (1994), as restated by Mittal, Kulkarni and Mitra (2015). The wind is
  Pookpunt's digitisation, from the repository equaeghe/wflopg; papers that use another are not comparable.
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
    10, 20, 30, 40, 50, 60, 70, 80, 90, 100, 110, 120, 130, 140, 150, 160, 170, 180, 190, 200, 210, 220, 230,
    240, 250, 260, 270, 280, 290, 300, 310, 320, 330, 340, 350, 360]
  wind_speed: [8, 12, 17]
  speed_frequency: [
    [0.0042, 0.0084, 0.0112], [0.0042, 0.0084, 0.0112], [0.0042, 0.0084, 0.0112], [0.0042, 0.0084, 0.0112],
    [0.0042, 0.0084, 0.0112], [0.0042, 0.0084, 0.0112], [0.0042, 0.0084, 0.0112], [0.0042, 0.0084, 0.0112],
    [0.0042, 0.0084, 0.0112], [0.0042, 0.0084, 0.0112], [0.0042, 0.0084, 0.0112], [0.0042, 0.0084, 0.0112],
    [0.0042, 0.0084, 0.0112], [0.0042, 0.0084, 0.0112], [0.0042, 0.0084, 0.0112], [0.0042, 0.0084, 0.0112],
    [0.0042, 0.0084, 0.0112], [0.0042, 0.0084, 0.0112], [0.0042, 0.0084, 0.0112], [0.0042, 0.0084, 0.0112],
    [0.0042, 0.0084, 0.0112], [0.0042, 0.0084, 0.0112], [0.0042, 0.0084, 0.0112], [0.0042, 0.0084, 0.0112],
    [0.0042, 0.0084, 0.0112], [0.0042, 0.0084, 0.0112], [0.0042, 0.0084, 0.0112], [0.0042, 0.0107, 0.0135],
    [0.0042, 0.0126, 0.0163], [0.0042, 0.0149, 0.0191], [0.0042, 0.0149, 0.0302], [0.0042, 0.0195, 0.0358],
    [0.0042, 0.0149, 0.0307], [0.0042, 0.0149, 0.0191], [0.0042, 0.0126, 0.0163], [0.0042, 0.0102, 0.0135]]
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
