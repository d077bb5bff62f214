format: 1
name: momentum
seed: 3
system:
  A:
    kind: random
    rows: 8
    columns: 8
    condition: 2.0
  b: planted
  shares: equal
layout: rows
clusters:
  count: 4
  graph: ring
  sizes: [2, 2, 2, 2]
agents:
  count: 2
  graph: ring
  sizes: [[4, 4], [4, 4], [4, 4], [4, 4]]
method:
  name: momentum
  scale: false
  gains:
    consensus: 1.0
    conservation: 1.0
  step: 0.05
  beta: 0.3
initial: zeros
network:
  period: 10ms
  clusters:
    delay:
      offset: 0s
      kind: uniform
      low: 0s
      high: 35ms
    jitter: 0s
    loss: 0.2
    duplicate: 0.0
    ordered: false
    limit: 1000
    quantise: 0.0
  agents:
    delay:
      offset: 0s
      kind: uniform
      low: 0s
      high: 35ms
    jitter: 0s
    loss: 0.2
    duplicate: 0.0
    ordered: false
    limit: 1000
    quantise: 0.0
  links: []
  clocks:
    spread: 0.0
    jitter: 0.0
    phase: 0.0
    stragglers: []
events: []
stop:
  tolerance: 1.0e-06
  steps: 1000000
output: {}
