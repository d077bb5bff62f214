format: 1
name: format_1
seed: 1
system:
  A: [[2.0, 1.0], [1.0, -1.0]]
  b:
    file: inputs/b.npy
    sha256: "06a1b5c11d411ca5320d46962c9e668f2465a6e9ac4e4cbce4b36e0c8a2500db"
  shares: equal
layout: rows
clusters:
  count: 2
  graph: ring
  sizes: [1, 1]
agents:
  count: 2
  graph: ring
  sizes: [[1, 1], [1, 1]]
method:
  name: admm
  scale: false
  rho: 4.7
  sigma: 1.5
  alpha: 0.9
initial: zeros
network:
  period: 10ms
  clusters:
    delay:
      offset: 0s
      kind: exponential
      mean: 25ms
    jitter: 0s
    loss: 0.2
    duplicate: 0.2
    ordered: false
    limit: 1000
    quantise: 0.0
  agents:
    delay:
      offset: 0s
      kind: exponential
      mean: 25ms
    jitter: 0s
    loss: 0.2
    duplicate: 0.2
    ordered: false
    limit: 1000
    quantise: 0.0
  links: []
  clocks:
    spread: 0.2
    jitter: 0.1
    phase: 0.0
    stragglers: []
events:
  - at: 100ms
    until: 150ms
    crash:
      cluster: 0
      agent: 1
    state: reset
stop:
  tolerance: 0.0
  steps: 20
output: {}
