format: 1
name: needed
seed: 0
system:
  A:
    kind: poisson
    side: 3
  b: planted
  shares: equal
layout: rows
clusters:
  count: 2
  graph: coupling
  split:
    file: inputs/clusters_split.npy
    sha256: "6db229a43b00c87da8936e6ded46d8dde5b194613cdaf60cf8bc700da74bd9c4"
agents:
  count: 2
  graph: coupling
  split:
    file: inputs/agents_split.npz
    sha256: "118016bea8de7d47e15eedef65fc0556ee86edfe7e8b623bc08bb83f73a43773"
copies: needed
method:
  name: admm
  scale: false
  rho: 6.3
  sigma: 0.81
  alpha: 0.9
initial: zeros
network:
  period: 10ms
  clusters:
    delay:
      offset: 0s
      kind: uniform
      low: 0s
      high: 40ms
    jitter: 0s
    loss: 0.3
    duplicate: 0.0
    ordered: false
    limit: 1000
    quantise: 0.0
  agents:
    delay:
      offset: 0s
      kind: uniform
      low: 0s
      high: 40ms
    jitter: 0s
    loss: 0.3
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
events: []
stop:
  tolerance: 1.0e-06
  steps: 6
output: {}
