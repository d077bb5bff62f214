format: 1
name: grid
seed: 0
system:
  A:
    case:
      file: inputs/40a8a371-three_areas.m
      sha256: "40a8a3712ce91503d7be1787c3f366429f1dadac0b713d9e97de35c8f8af9e84"
    kind: power_flow
  shares: equal
  drift:
    kind: walk
    amplitude: 0.1
    every: 6ms
layout: rows
clusters:
  count: 3
  graph: coupling
  split: area
  coordinates: [[52.5, 13.4], [48.9, 2.4], [41.9, 12.5]]
agents:
  count: 2
  graph: coupling
  split:
    file: inputs/agents_split.npz
    sha256: "637d9c73a93421ffa25944a11ef796d63572a31a8f31075d8929c4a4711cc4f7"
method:
  name: elimination
  scale: false
  damping: 0.0
  balance: 0.0
initial: zeros
network:
  period: 2ms
  clusters:
    delay: 0s
    jitter: 0s
    loss: 0.05
    duplicate: 0.0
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
  latency:
    kind: distance
    speed: 200000.0
    scale: 1.0
  clocks:
    spread: 0.0
    jitter: 0.0
    phase: 0.0
    stragglers: []
  sync: false
events: []
stop:
  tolerance: 1.0e-06
  steps: 12
output: {}
