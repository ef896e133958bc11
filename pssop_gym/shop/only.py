"""The refusal of what fits only shops."""

from pssop_gym.checks.errors import InstanceError
from pssop_gym.general.from_pymoo import is_pymoo
from pssop_gym.search.problem import SearchProblem


def only_for_shops(what: str, given: object) -> None:
    """Refuse a problem of another kind."""
    if isinstance(given, SearchProblem):
        given.shop(what)
    if is_pymoo(given):
        raise InstanceError(f"{what} fits only shops; give pymoo's problem to solve or to Problem")
