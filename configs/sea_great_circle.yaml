# The sea with distances along the globe, which thins the sensors out towards the poles.
# sea.yaml says where the files come from.
candidates: {type: netcdf, path: ../data/oisst/lsmask.nc, variable: mask, mask: true}
kernel: {type: great_circle, signal_std: 8, length_scale: 1550}
noise_std: 0.033
k: 250
selectors:
  - {name: greedy_cholesky, type: gks, low_rank: {type: greedy_cholesky}}
  - {name: rp_cholesky, type: gks, low_rank: {type: rp_cholesky}}
data: {type: netcdf, path: ../data/oisst/sst.ltm.1971-2000.nc, variable: sst}
