# What the GKS step adds: each pivoted Cholesky with it, and its own pivots as the design.
candidates: {type: grid, lower: [0], upper: [10], points: [6001]}
kernel: {type: squared_exponential, signal_std: 1, length_scale: 0.5}
noise_std: 4.2784e-4
k: 30
selectors:
  - {name: exact, type: gks, low_rank: {type: exact}}
  - {name: greedy_cholesky, type: gks, low_rank: {type: greedy_cholesky}}
  - {name: greedy_cholesky_pivots, type: pivots, low_rank: {type: greedy_cholesky}}
  - {name: rp_cholesky, type: gks, low_rank: {type: rp_cholesky}}
  - {name: rp_cholesky_pivots, type: pivots, low_rank: {type: rp_cholesky}}
evaluate: {random_designs: 10000}
