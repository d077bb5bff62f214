"""Reading the files that users have: matrices, vectors, graphs, latency tables and YAML."""

from .errors import InputError, suggest
from .files import checksum, locate
from .options import ReadOptions
from .yaml_reading import Document, parse_value, parse_yaml, read_yaml
from .yaml_writing import dump_yaml

__all__ = [
    "Document",
    "InputError",
    "ReadOptions",
    "checksum",
    "dump_yaml",
    "locate",
    "parse_value",
    "parse_yaml",
    "read_yaml",
    "suggest",
]
