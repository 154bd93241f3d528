# The paper's way to choose a kernel: a sweep of the likelihood, here on the film at t = 140.
candidates: {type: grid, lower: [0], upper: [10], points: [6001]}
kernel: {type: squared_exponential, signal_std: 1, length_scale: 0.5}
noise_std: 4.2784e-4
k: 30
selectors:
  - {name: greedy_cholesky, type: gks}
data: {type: thin_film}
fit:
  type: grid
  snapshot: 14
  rank: 300
  signal_std: [0.03, 0.1, 0.3, 1, 3]
  length_scale: [0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 1]
