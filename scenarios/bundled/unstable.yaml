# A delay that destabilises the flow: V(t) grows. Try `duolayer margin unstable`.
system:
  A: [[1.0, 0.5], [0.5, -1.0]]
  b: [2.0, -1.5]
clusters: {count: 2, graph: path}
agents: {count: 2, graph: path}
method: {step: 0.1}
network:
  clusters: {delay: 10s}
  agents: {delay: 10s}
stop: {steps: 15000, tolerance: 0}
