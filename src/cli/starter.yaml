# A sensorpick pipeline. It runs as it is: sensorpick run pipeline.yaml
# Paths are relative to this file. `sensorpick list` shows every `type`, and
# `sensorpick check pipeline.yaml` finds mistakes without running anything.

# The sites where a sensor may go. For sites of your own, use one of:
#   {type: csv, path: stations.csv, columns: [lat, lon], id: station}
#   {type: netcdf, path: sst.nc, variable: sst}
#   {type: npy, path: points.npy}
candidates: {type: grid, lower: [0, 0], upper: [10, 6], points: [51, 31]}

# How the field varies from place to place.
kernel:
  type: matern
  nu: 1.5               # Smoothness: 0.5 is rough, 2.5 is smooth.
  signal_std: 1.0       # How far the field strays from its mean, in its own units.
  length_scale: 2.0     # Sites this far apart are about half alike.
  distance: euclidean   # For latitude and longitude use chordal; lengths are then in km.

# A sensor's error, in the field's units. With a column for it: {column: error}
noise_std: 0.1

# How many sensors to place. To see what more would add: [10, 20] or {from: 5, to: 30, step: 5}
# To find how many bring the standard deviation down to 0.4: {until_std: 0.4, max: 100}
k: 20

# What a design is chosen for. `mean_variance` gives the most accurate map, and `max_variance` the
# best worst case. `d_optimality`, the most information, is the one that the certificate bounds.
objective: d_optimality

seed: 0

# The methods to compare. `auto` gives the best design; the others are faster.
selectors:
  - {type: auto}
  - {type: greedy}
  - {type: gks}

evaluate:
  random_designs: 1000  # Rank each design among random ones.
  certificate: true     # Prove how much higher any design could score.

# With measurements, one column for each snapshot, the report shows how well the sensors recover
# them, and the kernel and the noise can be fitted to one of them.
# data: {type: csv, path: stations.csv, columns: [jan, feb, mar]}
# fit: {type: auto, snapshot: 0}      # Chooses the kernel too. Remove `noise_std` to have it fitted.
# trend: {covariates: [elevation]}    # Columns that explain part of the field.
# transform: log                      # For positive, skewed readings.
# With many snapshots, this can stand in place of `kernel`, `noise_std` and `fit`:
# covariance: {type: learned}

# constraints:
#   existing: {rows: [0, 780]}          # Or {ids: [...]}, {column: ...}, {path: network.csv}
#   exclude: {polygon: lake.geojson}    # Or {rows: [...]}, {ids: [...]}, {column: ...}
#   min_distance: 1.0
#   groups: {column: district, min: 1, max: 5}
#   cost: {column: price, budget: 10000}
