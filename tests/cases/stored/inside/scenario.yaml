format: 1
name: inside
seed: 0
system:
  A: [[2.0, 1.0], [1.0, 3.0]]
  b: [3.0, 4.0]
  shares: equal
layout: rows
clusters:
  count: 2
  graph: ring
  split: contiguous
  sizes: [1, 1]
agents:
  count: 2
  graph: ring
  split: contiguous
  sizes: [[1, 1], [1, 1]]
method:
  name: flow
  scale: false
  gains:
    consensus: 1.0
    conservation: 1.0
  step: 0.089
initial: zeros
network:
  period: 10ms
  clusters:
    delay:
      offset: 0s
      kind: uniform
      low: 0s
      high: 30ms
    jitter: 0s
    loss: 0.2
    duplicate: 0.2
    ordered: false
    limit: 1000
    quantise: 0.0
  agents:
    delay: 0s
    jitter: 0s
    loss: 0.0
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
  sync: false
  seed: 4
events: []
stop:
  tolerance: 1.0e-06
  steps: 9
output:
  states:
    limit: 64
  messages:
    limit: 100
