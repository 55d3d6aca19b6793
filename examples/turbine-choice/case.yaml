name: Choice of turbines
turbine:
  - {file: iea37-3.35mw, name: Medium, hub_height: [100, 130]}
  - {file: nrel-5mw, name: Large, hub_height: [90, 120]}
choose: type
max_capacity: 60 # MW. With no count, the search chooses that too

wind: ../onshore/wind.csv
wind_height: 110
shear: 0.2
boundary: ../onshore/lease.geojson

setback: 0.5D
keep_from:
  - 3tip:../onshore/houses.csv
  - 1.1tip:../onshore/roads.geojson
spacing: 5Dx3D
noise_limit: ../onshore/houses.csv
sound_power: {Medium: 105, Large: 107} # dB(A)

objective: lcoe
costs: # made up, like the rest
  currency: EUR
  capital_per_turbine: {Medium: 3.9e6, Large: 3.6e6}
  capital_per_mw: 2e5
  tower_per_m: {Medium: 9000, Large: 11000}
  yearly_per_mw: 3e4
  fixed: 2e7
  discount_rate: 0.06
  life_years: 25
