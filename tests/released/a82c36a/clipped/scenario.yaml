format: 1
name: clipped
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
  name: clipped
  scale: false
  period: 2
  threshold: 0.5
  random: false
  keys: null
  traits: 1
initial: zeros
network:
  period: 10ms
  clusters:
    delay:
      offset: 0s
      kind: exponential
      mean: 15ms
    jitter: 0s
    loss: 0.2
    duplicate: 0.1
    ordered: false
    rate: 100000.0
    limit: 1000
    quantise: 0.0
  agents:
    delay:
      offset: 0s
      kind: exponential
      mean: 15ms
    jitter: 0s
    loss: 0.2
    duplicate: 0.1
    ordered: true
    limit: 1000
    quantise: 0.0
  links:
    - between: [0, 1]
      delay: 35ms
  clocks:
    spread: 0.2
    jitter: 0.1
    phase: 1.0
    stragglers: []
events:
  - at: 300ms
    until: 1s
    partition: [[0, 1], [2, 3]]
  - at: 4s
    until: 5s
    crash:
      cluster: 2
      agent: 0
    state: reset
stop:
  tolerance: 1.0e-06
  steps: 600
output: {}
