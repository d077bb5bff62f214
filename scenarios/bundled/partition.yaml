# A partition halts progress for a while, then heals.
system:
  A: {kind: random, rows: 8, columns: 6, condition: 1.5}
  b: planted
clusters: {count: 4, graph: ring}
agents: {count: 3, graph: path}
network:
  period: 10ms
  clusters: {delay: 20ms}
events:
  - {at: 3s, until: 7s, partition: [[0, 1], [2, 3]]}
