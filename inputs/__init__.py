"""Reading the files that users have: matrices, vectors, graphs, latency tables and YAML."""

from .errors import InputError, suggest
from .files import checksum, locate
from .graphs import from_networkx, read_graph
from .latencies import LatencyTable, read_latencies
from .matrices import MatrixFile, VectorFile, read_matrix, read_vector
from .options import ReadOptions
from .topology import GraphFile
from .yaml_reading import Document, parse_value, parse_yaml, read_yaml
from .yaml_writing import dump_yaml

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
