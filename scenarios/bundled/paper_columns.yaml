# The paper's second simulation (§4), on stand-in data.
#
# The same stand-in system as paper_rows, with the unknowns split 2, 2, 1 as in the paper.
system:
  A:
    - [0.5, -0.5,  2.0, -0.5, 0.0]
    - [0.5,  0.5, -0.5, -2.0, 0.0]
    - [2.0, -0.5,  0.0,  0.0, 1.0]
    - [0.0,  1.5,  1.5,  0.5, 1.0]
  b: [3.5, 3.0, 0.495, 7.005]
layout: columns
clusters: {count: 3, graph: path}
agents: {count: [3, 2, 4], graph: path}
# The last entry is chosen so that the flow ends on the paper's x* = (0.84, 2.87, 1.99, -1.07, 0.25).
initial: {x: [0, 0, 2, 3, -3, -2, 2, 3, -2, -1, 3, -1, -2, -8.302303921569]}
