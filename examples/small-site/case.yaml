# An invented site and turbine, to show the format. File names are relative to this file.
version: 1
name: Small site
turbine: turbine.csv
diameter: 110
wind: wind.csv
boundary: boundary.csv
exclude: pond.csv
layout: layout.csv
spacing: 3D
