name: Made-up ridge
crs: EPSG:32632
turbine: iea37-3.35mw
wind: [wind_80m.wrg, wind_140m.wrg] # the hub at 110 m lies between them
boundary: site.csv
layout: layout.csv

elevation: ground.asc
max_slope: 12deg
