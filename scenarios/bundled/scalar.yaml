# The extreme: each of 25 agents knows one entry of A and holds two numbers.
system:
  A: {kind: random, rows: 5, columns: 5, condition: 1.5}
  b: planted
clusters: {count: 5, graph: ring}
agents: {count: 5, graph: ring}
