# Asynchronous Schwarz with overlap, on a grid.
system:
  A: {kind: poisson, side: 30}
  b: planted
clusters: {count: 8, split: auto, graph: coupling}
method: {name: schwarz, overlap: 2}
network:
  clusters: {delay: {kind: uniform, high: 40ms}, loss: 30%}
