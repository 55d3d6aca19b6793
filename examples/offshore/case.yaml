name: Made-up sandbanks
turbine: iea-15mw
wind: wind.csv
boundary: lease.geojson
count: 48

setback: 0.5D
keep_from: 500:seabed.geojson # a pipeline and two wrecks
depth: seabed.tif
max_depth: 45
spacing: 4D
rows: 2 # straight lanes in two directions, for ships and rescue
row_gap: 1km

substation: 438200,6026300
objective: lcoe
costs: # made up, like the rest
  capital_per_turbine: 22e6
  fixed: 3.5e8
  yearly_per_turbine: 9e5
  discount_rate: 0.06
  life_years: 30
  cable_per_m: {2: 450, 4: 650, 6: 900} # by the turbines that a type carries
  foundation_by_depth: {15: 7e6, 30: 9.5e6, 45: 14e6}
losses: {availability: 4%, electrical: 2%, blade erosion: 0.5%}
uncertainty: {wind_speed: 3%, yearly_wind: 4.5%, energy: 3%}
