# Sensors for estimating the field's mean over the whole area, rather than for mapping it.
candidates: {type: grid, lower: [0, 0], upper: [1, 1], points: [12, 12]}
kernel: {type: matern, length_scale: 0.3}
noise_std: 0.1
k: 6
objective: area_mean_variance
selectors:
  - {type: auto, effort: 0.2}
  - {type: greedy}
  - {type: coverage}
evaluate: {random_designs: 100}
