name: Made-up heath
crs: EPSG:32632
surface: land
turbine:
  name: Made-up 3.4 MW
  diameter: 130
  hub_height: 110
  wind_speed: [3, 5, 7, 9, 10, 11, 15, 25]
  power_kw: [50, 440, 1230, 2610, 3300, 3400, 3400, 3400]
  ct: [0.82, 0.79, 0.77, 0.76, 0.66, 0.44, 0.15, 0.04]
  modes:
    quiet:
      power_kw: [50, 440, 1200, 2200, 2500, 2600, 2600, 2600]
      ct: [0.82, 0.79, 0.72, 0.55, 0.42, 0.31, 0.11, 0.03]
wind: year.csv
boundary: [[549000, 5880000], [551200, 5880000], [551200, 5881600], [549000, 5881600]]
layout: [
  [549100, 5881500], [550100, 5881500], [551100, 5881500], [549600, 5880800],
  [550600, 5880800], [549100, 5880100], [550100, 5880100], [551100, 5880100]]

time_zone: Europe/Berlin
price: year.csv # its column 'price'
export_limit: 24
curtail:
  - {name: bats, months: Apr-Oct, dark: true, speed: "<6", temperature: ">=10"}
  - {name: night, turbines: [T1, T6], mode: quiet, hours: [22, 6]}
  - {name: sector, turbines: [T5], direction: [255, 285], speed: ">=12"}
losses: {availability: 3%, electrical: 2%}
costs: # made up, like the rest
  currency: EUR
  capital_per_turbine: 4.6e6
  fixed: 4e6
  yearly_per_turbine: 1.3e5
  discount_rate: 0.06
  life_years: 25
