# The node voltages of a ladder of resistors, by Kirchhoff's current law.
#
#   1 A -> 0 --- 1 --- 2      Each line is 2 ohms, and each node has 1 ohm to earth.
#          |     |     |      A is the conductance matrix in siemens, b the currents
#          3 --- 4 --- 5      fed in, and x the voltages.
system:
  A:
    - [ 2.0, -0.5,  0.0, -0.5,  0.0,  0.0]
    - [-0.5,  2.5, -0.5,  0.0, -0.5,  0.0]
    - [ 0.0, -0.5,  2.0,  0.0,  0.0, -0.5]
    - [-0.5,  0.0,  0.0,  2.0, -0.5,  0.0]
    - [ 0.0, -0.5,  0.0, -0.5,  2.5, -0.5]
    - [ 0.0,  0.0, -0.5,  0.0, -0.5,  2.0]
  b: [1, 0, 0, 0, 0, 0]
layout: columns
clusters: {count: 2, graph: path}
agents: {count: 3, graph: path}
