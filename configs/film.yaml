# A liquid film running down a fibre: 30 sensors among 6,001 sites.
# Nothing needs downloading: the true heights come from solving the film's equation.
candidates: {type: grid, lower: [0], upper: [10], points: [6001]}
kernel: {type: squared_exponential, signal_std: 1, length_scale: 0.5}
noise_std: 4.2784e-4
k: 30
selectors:
  - {name: auto, type: auto}
  - {name: exact, type: gks, low_rank: {type: exact}}
  - {name: nystrom, type: gks, low_rank: {type: nystrom}}
  - {name: greedy_cholesky, type: gks, low_rank: {type: greedy_cholesky}}
  - {name: rp_cholesky, type: gks, low_rank: {type: rp_cholesky}}
  - {name: greedy, type: greedy}
# 31 snapshots, at t = 0, 10, ..., 300.
data: {type: thin_film}
evaluate: {random_designs: 10000, certificate: true, bounds: true}
