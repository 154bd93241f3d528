# How much does a model of the field gain over just spreading the sensors out?
candidates: {type: latin_hypercube, lower: [0, 0], upper: [1, 1], n: 2000}
kernel: {type: matern, nu: 2.5, length_scale: [0.1, 0.5]}
noise_std: 0.05
k: 25
selectors:
  - {type: maximin}
  - {type: gks, low_rank: {type: landmarks, oversample: 50}}
  - {type: auto}
evaluate: {random_designs: 500, certificate: true}
