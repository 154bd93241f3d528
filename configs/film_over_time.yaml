# The reconstruction error at t = 0, 10, ..., 300, as the film breaks into three drops.
candidates: {type: grid, lower: [0], upper: [10], points: [6001]}
kernel: {type: squared_exponential, signal_std: 1, length_scale: 0.5}
noise_std: 4.2784e-4
k: 30
selectors:
  - {name: exact, type: gks, low_rank: {type: exact}}
  - {name: nystrom, type: gks, low_rank: {type: nystrom}}
  - {name: greedy_cholesky, type: gks, low_rank: {type: greedy_cholesky}}
  - {name: rp_cholesky, type: gks, low_rank: {type: rp_cholesky}}
  - {name: greedy, type: greedy}
data: {type: thin_film}
