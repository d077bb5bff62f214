"""Reading the files that users have: matrices, vectors, graphs, latency tables and YAML."""

from .errors import InputError, suggest
from .files import checksum, locate
from .graphs.any_graph import from_networkx, read_graph
from .graphs.cleaning import GraphFile
from .matrices.any_matrix import MatrixFile, VectorFile, read_matrix, read_vector
from .options import ReadOptions
from .tables.latencies import LatencyTable, read_latencies
from .yaml.dumping import dump_yaml
from .yaml.loading import Document, parse_value, parse_yaml, read_yaml

__all__ = [
    "Document",
    "GraphFile",
    "InputError",
    "LatencyTable",
    "MatrixFile",
    "ReadOptions",
    "VectorFile",
    "checksum",
    "dump_yaml",
    "from_networkx",
    "locate",
    "parse_value",
    "parse_yaml",
    "read_graph",
    "read_latencies",
    "read_matrix",
    "read_vector",
    "read_yaml",
    "suggest",
]
