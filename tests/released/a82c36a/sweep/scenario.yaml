system:
  A:
    kind: random
    rows: 8
    columns: 8
    condition: 2
  b: planted
clusters:
  count: 4
agents:
  count: 2
seed: 3
method: admm
network:
  period: 10ms
  clusters:
    delay:
      kind: exponential
      mean: 15ms
    loss: 0.2
    duplicate: 0.1
    rate: "100kbit"
  agents:
    delay:
      kind: exponential
      mean: 15ms
    loss: 0.2
    duplicate: 0.1
    ordered: true
  links:
    - between: [0, 1]
      delay: 35ms
  clocks:
    spread: 0.2
    jitter: 0.1
    phase: 1
events:
  - at: 0.3s
    until: 1s
    partition: [[0, 1], [2, 3]]
  - at: 4s
    until: 5s
    crash:
      cluster: 2
      agent: 0
    state: reset
stop:
  steps: 700
