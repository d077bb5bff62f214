# A sparse system, split by its sparsity and solved exactly in spite of loss and delay.
system:
  A: {kind: poisson, side: 30}
  b: planted
clusters: {count: 8, split: auto, graph: coupling}
agents: {count: 2, split: auto, graph: coupling}
method: elimination
network:
  clusters: {delay: {kind: uniform, high: 40ms}, loss: 30%}
