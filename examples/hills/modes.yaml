name: Made-up ridge with noise modes
crs: EPSG:32632
turbine:
  file: iea37-3.35mw
  modes: # made up
    quiet:
      sound_power: 104
      ct: 0.85
      cubic_power: {cut_in: 4, rated_speed: 9.7, cut_out: 25, rated_kw: 3150}
    quieter:
      sound_power: 102
      ct: 0.8
      cubic_power: {cut_in: 4, rated_speed: 9.5, cut_out: 25, rated_kw: 2800}
    quietest:
      sound_power: 99.5
      ct: 0.72
      cubic_power: {cut_in: 4, rated_speed: 9.2, cut_out: 25, rated_kw: 2300}
wind: [wind_80m.wrg, wind_140m.wrg]
boundary: site.csv
layout: layout.csv
elevation: ground.asc

noise_limit: houses.csv # with the columns limit_day and limit_night
sound_power: 106 # dB(A), at full power
keep_from: 400:houses.csv
