turbine: v80
wind: {direction: [0, 90, 180, 270], frequency: [0.1, 0.2, 0.3, 0.4], weibull_a: 8, weibull_k: 2, height: 30}
directions: 12
radius: 600
count: 6
depth: [[-900, -900, 20], [900, -900, 20], [-900, 900, 30], [900, 900, 30]]
fixed: [[-900, 0], [-900, 400]]
