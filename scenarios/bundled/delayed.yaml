# Random delay on both layers, and one message in ten lost between clusters.
system:
  A: {kind: random, rows: 8, columns: 6, condition: 1.5}
  b: planted
clusters: {count: 4, graph: ring}
agents: {count: 3, graph: path}
network:
  period: 10ms
  clusters: {delay: 50ms, jitter: 20ms, loss: 10%}
  agents: {delay: {kind: exponential, mean: 5ms}}
