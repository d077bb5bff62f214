"""Runs an engine in other processes, on this machine or on Dask workers. Internal."""

from .placement import Placement

__all__ = ["Placement"]
