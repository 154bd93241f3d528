# A design for a surrogate model: 3,000 runs among 10,000 points in four dimensions.
candidates: {type: latin_hypercube, lower: [0, 0, 0, 0], upper: [1, 1, 1, 1], n: 10000}
kernel: {type: squared_exponential, signal_std: 6.5, length_scale: 0.15}
noise_std: 0.2845
k: 3000
selectors:
  - {name: greedy_cholesky, type: gks, low_rank: {type: greedy_cholesky}}
  - {name: rp_cholesky, type: gks, low_rank: {type: rp_cholesky}}
data: {type: zhou}
# The paper draws 10,000. At this k each takes a tenth of a second.
evaluate: {random_designs: 100}
