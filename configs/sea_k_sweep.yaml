# The sea's score and error as the number of sensors grows. sea.yaml says where the files come from.
candidates: {type: netcdf, path: ../data/oisst/lsmask.nc, variable: mask, mask: true}
kernel: {type: squared_exponential, signal_std: 4.39, length_scale: 16}
noise_std: 0.033
k: {from: 150, to: 350, step: 5}
selectors:
  - {name: nystrom, type: gks, low_rank: {type: nystrom}}
  - {name: greedy_cholesky, type: gks, low_rank: {type: greedy_cholesky}}
  - {name: rp_cholesky, type: gks, low_rank: {type: rp_cholesky}}
  - {name: greedy, type: greedy}
data: {type: netcdf, path: ../data/oisst/sst.ltm.1971-2000.nc, variable: sst}
