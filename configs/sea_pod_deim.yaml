# Sensors from a kernel against sensors from past data, by POD-DEIM.
#
# The file is NOAA's ERSST v5 (Huang et al. 2017): monthly means on a 2° grid. Get sst.mnmean.nc from
# https://psl.noaa.gov/data/gridded/data.noaa.ersst.v5.html and put it in data/ersst/, beside the
# configs folder.
candidates: {type: netcdf, path: ../data/ersst/sst.mnmean.nc, variable: sst}
kernel: {type: squared_exponential, signal_std: 1, length_scale: 25}
noise_std: 0.3
mean: training
k: 40
selectors:
  - {name: pod_deim, type: pod_deim}
  - {name: nystrom, type: gks, low_rank: {type: nystrom}}
  - {name: greedy_cholesky, type: gks, low_rank: {type: greedy_cholesky}}
  - {name: rp_cholesky, type: gks, low_rank: {type: rp_cholesky}}
# The first 96 months train. Errors are over the rest.
data: {type: netcdf, path: ../data/ersst/sst.mnmean.nc, variable: sst, train: 96}
