# Made-up sites in JSON Lines, whose column of prices keeps the sensors off the two ends.
candidates: {type: file, path: sites.jsonl, id: station}
kernel: {type: matern, length_scale: 6}
noise_std: 0.1
k: 2
constraints: {cost: {column: price, budget: 5}}
