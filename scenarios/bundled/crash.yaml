# An agent crashes and comes back with its state lost; the others pull it in again.
system:
  A: {kind: random, rows: 8, columns: 6, condition: 1.5}
  b: planted
clusters: {count: 4, graph: ring}
agents: {count: 3, graph: path}
network:
  period: 10ms
  clocks: {spread: 0.1, jitter: 0.05}
events:
  - {at: 5s, until: 7s, crash: {cluster: 0, agent: 1}, state: reset}
