version: 1
name: mast-to-layout
turbine: iea37-3.35mw
air_density: 1.23
wind: wind.csv  # written by `jaxwake climate`; see README.md
shear: 0.16
boundary: site.geojson#Lease
exclude: site.geojson#Keep out*
setback: 65
fixed: {layout: neighbours.csv, turbine: v80}
count: 12
spacing: 3D
