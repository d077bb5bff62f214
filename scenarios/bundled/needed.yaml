# ADMM on a sparse system, where agents hold and send only what their blocks touch.
system:
  A: {kind: poisson, side: 12}
  b: planted
clusters: {count: 6, split: auto, graph: coupling}
agents: {count: 2, split: auto, graph: coupling}
copies: needed
method: admm
