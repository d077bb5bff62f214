"""Scenarios, and the runner that wires one up and collects V(t).

from duolayer.scenarios import load
from duolayer.scenarios import run

result = run(load("paper_rows", {"network.clusters.delay": "200ms"}))
result.status, result.solution, result.trace["V"]
"""

from ..inputs import InputError
from ..remote import Placement
from ..results.result import Result, load_run
from .api import resume, run
from .scenario import Scenario, load

__all__ = ["InputError", "Placement", "Result", "Scenario", "load", "load_run", "resume", "run"]
