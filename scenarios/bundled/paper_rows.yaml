# The paper's first simulation (§3), on stand-in data.
#
# The paper gives 3 clusters, 5 unknowns and a solution in each of §3 and §4, but its A, b and
# graphs are in figures that its text lacks. This stand-in system has both of those solutions.
system:
  A:
    - [0.5, -0.5,  2.0, -0.5, 0.0]
    - [0.5,  0.5, -0.5, -2.0, 0.0]
    - [2.0, -0.5,  0.0,  0.0, 1.0]
    - [0.0,  1.5,  1.5,  0.5, 1.0]
  b: [3.5, 3.0, 0.495, 7.005]
layout: rows
clusters: {count: 3, graph: path}
agents: {count: [3, 2, 4], graph: path}
# The last entry is chosen so that the flow ends on the paper's x* = (1.27, 3.23, 2.02, -0.88, -0.43).
initial: {x: [0, 0, 2, 3, -3, -2, 2, 3, -2, -1, 3, -1, -2, 2, -11.919417892157]}
