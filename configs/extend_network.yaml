# Twelve more rain gauges for a valley that has six. docs/constraints.md walks through it.
# The sites, costs and lake are made up. Coordinates are in km.
candidates: {type: csv, path: valley/sites.csv, columns: [x, y], id: site}
kernel: {type: matern, nu: 1.5, signal_std: 10, length_scale: 9}
noise_std: {column: gauge_error}
k: 12
constraints:
  existing: {path: valley/gauges.csv}
  exclude: {column: lake}
  min_distance: 3
  groups: {column: district, min: 3, max: 5}
  cost: {column: cost, budget: 36}
selectors:
  - {type: auto}
  - {type: greedy}
  - {type: integrated_variance}
evaluate: {random_designs: 2000, certificate: true}
