# A plume that is rough near its source, over a broad background with a ripple in it.
candidates: {type: grid, lower: [0, -5], upper: [20, 5], points: [81, 41]}
kernel:
  type: sum
  kernels:
    - {type: gibbs, signal_std: 2, length_scale: 0.5, growth: 0.25}
    - {type: rational_quadratic, signal_std: 1, length_scale: 8, alpha: 2}
    - {type: periodic, signal_std: 0.2, period: 5, smoothness: 2}
noise_std: 0.1
k: 20
selectors:
  - {type: auto, effort: 0.2}
  - {type: gks, low_rank: {type: nystrom, operator: {type: h2, tolerance: 1e-5}}}
constraints: {min_distance: 1}
evaluate: {random_designs: 200, certificate: true}
