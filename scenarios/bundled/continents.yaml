# Five clusters on five continents, with delays from a table of round trips.
#
# The table is a stand-in: great-circle distances at 130 km per millisecond, not measurements.
# Its path counts from this file; a copy of this scenario finds the table among the examples.
system:
  A: {kind: random, rows: 10, columns: 6, condition: 1.5}
  b: planted
clusters:
  graph:
    edges: [[Virginia, Frankfurt], [Frankfurt, Tokyo], [Tokyo, Sydney], [Sydney, Sao Paulo], [Sao Paulo, Virginia]]
agents: {count: 3, graph: path}
network:
  period: 20ms
  latency:
    file: continents_rtt_ms.csv
    unit: ms
    round_trip: true
    sites: [Virginia, Frankfurt, Tokyo, Sydney, Sao Paulo]
  clusters: {jitter: 10ms, loss: 1%}
