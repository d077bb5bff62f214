system:
  A:
    kind: random
    rows: 5
    columns: 5
    condition: 1.5
  b: planted
clusters:
  count: 5
  graph: ring
agents:
  count: 5
  graph: ring
stop:
  steps: 6
network:
  clusters:
    loss: 0.3
