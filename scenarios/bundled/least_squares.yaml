# A line through noisy points: no exact solution, so admm finds least squares.
system:
  A: [[1, -2.5], [1, -1.5], [1, -0.5], [1, 0.5], [1, 1.5], [1, 2.5]]
  b: [-4.1, -1.8, 0.1, 1.9, 4.2, 5.9]
clusters: {count: 3, graph: ring}
agents: {count: 2}
method: admm
