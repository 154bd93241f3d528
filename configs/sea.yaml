# Sea surface temperature: 250 sensors among the 44,219 sea cells of a 1° grid.
#
# The two files are NOAA OI SST V2 data, provided by the NOAA PSL, Boulder, Colorado, USA. Get
# lsmask.nc and sst.ltm.1971-2000.nc from https://psl.noaa.gov/data/gridded/data.noaa.oisst.v2.html
# and put them in data/oisst/, beside the configs folder.
candidates: {type: netcdf, path: ../data/oisst/lsmask.nc, variable: mask, mask: true}
# Distances are in degrees, as in the paper. sea_great_circle.yaml uses kilometres.
kernel: {type: squared_exponential, signal_std: 4.39, length_scale: 16}
noise_std: 0.033
k: 250
selectors:
  - {name: auto, type: auto}
  - {name: nystrom, type: gks, low_rank: {type: nystrom}}
  - {name: greedy_cholesky, type: gks, low_rank: {type: greedy_cholesky}}
  - {name: rp_cholesky, type: gks, low_rank: {type: rp_cholesky}}
  - {name: greedy, type: greedy}
# The 12 monthly means. February's error is the second.
data: {type: netcdf, path: ../data/oisst/sst.ltm.1971-2000.nc, variable: sst}
evaluate: {random_designs: 10000, certificate: true}
