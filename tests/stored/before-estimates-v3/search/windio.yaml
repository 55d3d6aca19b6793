name: case
site:
  name: case
  boundaries:
    circle:
      center: {x: 0.0, y: 0.0}
      radius: 600.0
  energy_resource:
    name: case
    wind_resource:
      wind_direction: [0.0, 90.0, 180.0, 270.0]
      sector_probability:
        data: [0.1, 0.2, 0.3, 0.4]
        dims: [wind_direction]
      weibull_a:
        data: [8.0, 8.0, 8.0, 8.0]
        dims: [wind_direction]
      weibull_k:
        data: [2.0, 2.0, 2.0, 2.0]
        dims: [wind_direction]
wind_farm:
  name: case
  layouts:
  - coordinates:
      x: [-314.7474, -338.9889, -464.9546, 139.3998, 473.4233, 307.044]
      y: [508.4981, 210.3431, -354.71, -480.824, -104.645, 359.8398]
  turbines:
    name: Vestas V80
    hub_height: 70.0
    rotor_diameter: 80.0
    performance:
      Ct_curve:
        Ct_values: [0.0, 0.818, 0.806, 0.804, 0.805, 0.806, 0.807, 0.793, 0.739, 0.709, 0.409, 0.314, 0.249, 0.202,
          0.167, 0.14, 0.119, 0.102, 0.088, 0.077, 0.067, 0.06, 0.053]
        Ct_wind_speeds: [3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.0, 14.0, 15.0, 16.0, 17.0, 18.0,
          19.0, 20.0, 21.0, 22.0, 23.0, 24.0, 25.0]
      power_curve:
        power_values: [0.0, 66600.0, 154000.0, 282000.0, 460000.0, 696000.0, 996000.0, 1341000.0, 1661000.0, 1866000.0,
          1958000.0, 1988000.0, 1997000.0, 1999000.0, 2000000.0, 2000000.0, 2000000.0, 2000000.0, 2000000.0, 2000000.0,
          2000000.0, 2000000.0, 2000000.0]
        power_wind_speeds: [3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.0, 14.0, 15.0, 16.0, 17.0, 18.0,
          19.0, 20.0, 21.0, 22.0, 23.0, 24.0, 25.0]
attributes:
  analysis:
    wind_deficit_model:
      name: Jensen
      wake_expansion_coefficient: {k_a: 0.075, k_b: 0}
      use_effective_ws: false
    axial_induction_model: 1D
    rotor_averaging: {background_averaging: center, wake_averaging: grid}
    superposition_model: {ws_superposition: Squared}
optimisation:
  constraints:
    minimum_spacing: {radius: 240.0}
