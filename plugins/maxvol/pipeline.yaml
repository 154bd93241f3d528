# Maximum-volume pivoting in place of pivoted QR, on the same basis.
candidates: {type: grid, lower: [0, 0], upper: [1, 1], points: [50, 50]}
kernel: {type: squared_exponential, length_scale: 0.2}
noise_std: 0.01
k: 40
selectors:
  - {type: gks, qr: {type: maxvol}}
  - {type: gks, qr: {type: qrcp}}
evaluate: {certificate: true}
