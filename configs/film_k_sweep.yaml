# The film's score and error as the number of sensors grows.
candidates: {type: grid, lower: [0], upper: [10], points: [6001]}
kernel: {type: squared_exponential, signal_std: 1, length_scale: 0.5}
noise_std: 4.2784e-4
k: {from: 20, to: 50}
selectors:
  - {name: exact, type: gks, low_rank: {type: exact}}
  - {name: nystrom, type: gks, low_rank: {type: nystrom}}
  - {name: greedy_cholesky, type: gks, low_rank: {type: greedy_cholesky}}
  - {name: rp_cholesky, type: gks, low_rank: {type: rp_cholesky}}
  - {name: greedy, type: greedy}
data: {type: thin_film}
