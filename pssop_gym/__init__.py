"""Gymnasium environments for learning to control an evolutionary shop scheduler.

Importing the package registers the environments with Gymnasium. The names below are its whole
public API; each loads on first use, so that the import stays quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

import gymnasium

from pssop_gym._version import __version__
from pssop_gym.checks.errors import InstanceError, MissingExtraError, PolicyError, PssopError
from pssop_gym.control.environments import ENVIRONMENTS as _ENVIRONMENTS

if TYPE_CHECKING:
    from pssop_gym.control.algorithms import ALGORITHMS as ALGORITHMS
    from pssop_gym.control.controllers import Controller as Controller
    from pssop_gym.control.interface import Interface as Interface
    from pssop_gym.control.observation import Snapshot as Snapshot
    from pssop_gym.control.policy import Layer as Layer
    from pssop_gym.control.policy import Policy as Policy
    from pssop_gym.control.policy import Scaling as Scaling
    from pssop_gym.control.policy import load_policy as load_policy
    from pssop_gym.control.solver import solve as solve
    from pssop_gym.general.problem import Problem as Problem
    from pssop_gym.output.tables import Table as Table
    from pssop_gym.planning.gantt import plot_gantt as plot_gantt
    from pssop_gym.problems.results import hypervolume as hypervolume
    from pssop_gym.problems.results import known_front as known_front
    from pssop_gym.problems.results import load_result as load_result
    from pssop_gym.problems.results import plot_front as plot_front
    from pssop_gym.problems.results import save_result as save_result
    from pssop_gym.problems.shops import SUITE as SUITE
    from pssop_gym.problems.shops import load_instance as load_instance
    from pssop_gym.problems.shops import save_instance as save_instance
    from pssop_gym.search.algorithm import Algorithm as Algorithm
    from pssop_gym.search.ncsea import NCSEA as NCSEA
    from pssop_gym.search.pymoo_algorithm import from_pymoo as from_pymoo
    from pssop_gym.search.result import Generation as Generation
    from pssop_gym.search.result import Result as Result
    from pssop_gym.shop.box import Box as Box
    from pssop_gym.shop.hours import Calendar as Calendar
    from pssop_gym.shop.hours import Shifts as Shifts
    from pssop_gym.shop.instance import Instance as Instance
    from pssop_gym.shop.jobs import Job as Job
    from pssop_gym.shop.jobs import Operation as Operation
    from pssop_gym.shop.schedule import Schedule as Schedule
    from pssop_gym.shop.schedule import ScheduledOperation as ScheduledOperation
    from pssop_gym.shop.schedule import decode as decode
    from pssop_gym.shop.schedule import evaluate as evaluate
    from pssop_gym.shop.streams import InstanceStream as InstanceStream
    from pssop_gym.study.plots import plot_actions as plot_actions
    from pssop_gym.study.plots import plot_convergence as plot_convergence
    from pssop_gym.study.plots import plot_median_fronts as plot_median_fronts
    from pssop_gym.study.running import compare as compare
    from pssop_gym.study.standard import benchmark as benchmark
    from pssop_gym.study.standings import Standings as Standings
    from pssop_gym.study.study import Study as Study
    from pssop_gym.study.study import load_study as load_study

_HOMES = {
    "ALGORITHMS": "control.algorithms",
    "Algorithm": "search.algorithm",
    "Box": "shop.box",
    "Calendar": "shop.hours",
    "Controller": "control.controllers",
    "Generation": "search.result",
    "Instance": "shop.instance",
    "InstanceStream": "shop.streams",
    "Interface": "control.interface",
    "Job": "shop.jobs",
    "Layer": "control.policy",
    "NCSEA": "search.ncsea",
    "Operation": "shop.jobs",
    "Policy": "control.policy",
    "Problem": "general.problem",
    "Result": "search.result",
    "SUITE": "problems.shops",
    "Scaling": "control.policy",
    "Schedule": "shop.schedule",
    "ScheduledOperation": "shop.schedule",
    "Shifts": "shop.hours",
    "Snapshot": "control.observation",
    "Standings": "study.standings",
    "Study": "study.study",
    "Table": "output.tables",
    "benchmark": "study.standard",
    "compare": "study.running",
    "decode": "shop.schedule",
    "evaluate": "shop.schedule",
    "from_pymoo": "search.pymoo_algorithm",
    "hypervolume": "problems.results",
    "known_front": "problems.results",
    "load_instance": "problems.shops",
    "load_policy": "control.policy",
    "load_result": "problems.results",
    "load_study": "study.study",
    "plot_actions": "study.plots",
    "plot_convergence": "study.plots",
    "plot_front": "problems.results",
    "plot_gantt": "planning.gantt",
    "plot_median_fronts": "study.plots",
    "save_instance": "problems.shops",
    "save_result": "problems.results",
    "solve": "control.solver",
}
__all__ = ["InstanceError", "MissingExtraError", "PolicyError", "PssopError", "__version__"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__all__)


for _id in _ENVIRONMENTS.values():
    gymnasium.register(
        _id,
        entry_point="pssop_gym.envs.single:SearchEnv",
        vector_entry_point="pssop_gym.envs.vector:SearchVectorEnv",
        kwargs={"environment": _id},
    )
