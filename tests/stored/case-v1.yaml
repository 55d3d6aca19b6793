version: 1
name: Two in a row
turbine: {diameter: 100, hub_height: 100, wind_speed: [0, 30], power_kw: [0, 3000], ct: 0.75}
wind: {direction: 270, wind_speed: 9}
wake: jensen
wake_decay: 0.05
rotor: centre
boundary: [[-100, -100], [600, -100], [600, 100], [-100, 100]]
spacing: 3D
layout: [[0, 0], [500, 0]]
