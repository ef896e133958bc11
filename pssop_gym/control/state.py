"""Where a run stands: all that a feature, an observation or a reward may read."""

from pssop_gym.control.observation import Snapshot
from pssop_gym.search.budget import Budget
from pssop_gym.search.ncsea import Search
from pssop_gym.search.problem import AnyInstance, SearchProblem
from pssop_gym.search.result import Generation


class RunState:
    """An `Episode` keeps it up to date."""

    instance: AnyInstance
    problem: SearchProblem
    budget: Budget
    search: Search
    history: list[Generation]
    gain: float = 0.0  # of the latest step
    stall: int = 0  # steps since the latest gain
    time_spent: float = 0.0  # as a share of the time limit

    @property
    def hypervolume(self) -> float:
        return self.search.stats.hypervolume

    @property
    def state(self) -> tuple[float, float, float]:
        stats = self.search.stats
        return stats.convergence, stats.diversity, stats.feasibility

    @property
    def progress(self) -> float:
        return min(1.0, max(self.search.evaluations / self.search.budget, self.time_spent))

    def snapshot(self) -> Snapshot:
        variables, objectives, violations = self.search.population()
        return Snapshot(
            self.instance,
            objectives,
            violations,
            self.state,
            self.hypervolume,
            self.search.evaluations,
            self.progress,
            self.history[-1].action,
            variables,
        )
