"""The check that keeps other kinds of problem out of features that fit only shops."""

from pssop_gym.checks.errors import InstanceError
from pssop_gym.general.from_pymoo import is_pymoo
from pssop_gym.search.problem import SearchProblem


def only_for_shops(what: str, given: object) -> None:
    """Refuse a problem that is no shop. `what` names the feature in the message."""
    if isinstance(given, SearchProblem):
        given.shop(what)
    if is_pymoo(given):
        raise InstanceError(f"{what} fits only shops; give pymoo's problem to solve or to Problem")
