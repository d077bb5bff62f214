# Three areas of a made-up power grid follow loads that swing, over links as long as the map says.
system:
  A: {kind: power_flow, case: three_areas.m}
  drift: {kind: sine, amplitude: 0.1, period: 2s}
clusters:
  split: area
  graph: coupling
  coordinates: [[52.5, 13.4], [48.9, 2.4], [38.0, 23.7]]
agents: {count: 2, split: auto, graph: coupling}
method: elimination
network:
  period: 2ms
  latency: {kind: distance}
  clusters: {loss: 5%}
stop: {time: 4s}
