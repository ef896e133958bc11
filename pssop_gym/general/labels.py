"""Pairing values by their pandas labels, where both sides have labels."""

from collections.abc import Sequence
from typing import Any

from pssop_gym.checks.errors import InstanceError


def labels_of(given: Any) -> list[Any] | None:
    """Return a DataFrame's columns or a Series' index, or None if those only count from 0."""
    if not hasattr(given, "reindex"):
        return None
    labels = list(getattr(given, "columns", given.index))
    return None if labels == list(range(len(labels))) else labels


def in_order(what: str, given: Any, wanted: Sequence[Any] | None) -> Any:
    """Return the same values, in the order of the `wanted` labels. Other labels are refused."""
    labels = labels_of(given)
    if labels is None or wanted is None or labels == list(wanted):
        return given
    if len(set(labels)) < len(labels) or set(labels) != set(wanted):
        raise InstanceError(f"{what} has the labels {labels}, but they must be {list(wanted)}")
    return given[list(wanted)] if hasattr(given, "columns") else given.loc[list(wanted)]
