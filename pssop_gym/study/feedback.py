"""The feedback check, which compares a policy with itself run blind: with replayed actions.

A blind run takes the actions that the policy took in another run on the same instance. So it has
the policy's habits, and what the policy knows of the instance, but cannot react to its own run.
"""

import dataclasses
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pssop_gym.checks.errors import PssopError
from pssop_gym.kernels.jit import Floats
from pssop_gym.output.tables import Table
from pssop_gym.study import statistics as st
from pssop_gym.study.contenders import Contender
from pssop_gym.study.metrics import HYPERVOLUME, Metric

if TYPE_CHECKING:
    import pandas

OTHER_SEEDS = 2**33  # added to a run's seed, for the run whose actions it replays


class Check(NamedTuple):
    """The outcome of one contender's feedback check: what looking at the run gained it.

    `seeing` and `blind` are its mean scores. `gain` and `could_see`, the minimum detectable effect,
    are shares of `blind`. A gain is positive where the score got better.
    """

    contender: str
    seeing: float
    blind: float
    gain: st.Estimate
    p: float
    could_see: float
    metric: Metric


def with_blind_twins(contenders: list[Contender]) -> list[Contender]:
    """Add a blind twin, which replays actions, after each contender whose action can vary."""
    if not any(map(can_vary, contenders)):
        raise PssopError("the feedback check needs a contender whose policy is no fixed action")
    names, found = {contender.name for contender in contenders}, []
    for contender in contenders:
        found.append(contender)
        if can_vary(contender):
            name = f"{contender.name} (blind)"
            if name in names:
                raise PssopError(f"the feedback check needs the name {name!r}; rename yours")
            found.append(dataclasses.replace(contender, name=name, blind_of=contender.name))
    return found


def can_vary(contender: Contender) -> bool:
    if contender.environment is None:
        return False
    if contender.policy is None:
        return bool(contender.agent) or contender.follows_shipped
    return not contender.is_fixed


def checks(
    scores: Mapping[str, tuple[Floats, Floats]], metric: Metric = HYPERVOLUME
) -> list[Check]:
    """Test each contender's scores against its blind ones, with Holm's correction over all."""
    # A policy and its blind twin share their training seed, so training seeds are paired too.
    gains = [st.mean(metric.sign * (seeing - blind)) for seeing, blind in scores.values()]
    found = []
    for name, gain, p in zip(scores, gains, st.holm([gain.p for gain in gains]), strict=True):
        seeing, blind = scores[name]
        level = st.mean(np.where(np.isnan(seeing), np.nan, blind)).value  # of runs that both have
        unit = abs(level) or math.nan
        could_see = gain.detectable(len(gains)) / unit
        seen = level + metric.sign * gain.value
        found.append(Check(name, seen, level, gain.share_of(unit), p, could_see, metric))
    return found


def sentence(check: Check) -> str:
    name, metric = check.contender, check.metric
    lead = metric.sign * (check.seeing - check.blind)
    gain = check.gain.text("+.2%") or format(lead, f"+{metric.form}")
    what = f"of {metric.label}" if metric.sign > 0 else f"as a fall in {metric.label}"
    against = f"{gain} {what} over its own actions, replayed blind from other runs"
    if math.isnan(check.blind):
        return f"The feedback check of {name} has no finished runs."
    if math.isnan(check.p):
        return f"Looking at the run gave {name} {against}, but one seed is too few to test that."
    if check.seeing == check.blind and not check.could_see > 0:
        return f"Looking at the run did not help {name}: replayed blind, it scores just the same."
    power = f"a true difference of {check.could_see:.2%}" if check.could_see > 0 else "little"
    if check.p >= st.ALPHA:
        return (
            f"Looking at the run made no significant difference to {name}: {against} "
            f"(p = {check.p:.2g}); the study could have seen {power}."
        )
    verb = "helped" if lead > 0 else "hurt"
    seen = f"; the study could have seen {power}" if check.could_see > 0 else ""
    return f"Looking at the run {verb} {name}: {against} (p = {check.p:.2g}){seen}."


def feedback_frame(found: list[Check]) -> "pandas.DataFrame":
    import pandas

    rows = [(c.contender, c.seeing, c.blind, *c.gain, c.p, c.could_see) for c in found]
    names = ["contender", "seeing", "blind", "gain", "gain_low", "gain_high", "p", "could_see"]
    return pandas.DataFrame(rows, columns=names).set_index("contender")


def feedback_table(found: list[Check]) -> Table:
    rows = [
        (
            check.contender,
            st.text(check.seeing, check.metric.form),
            st.text(check.blind, check.metric.form),
            check.gain.text("+.2%"),
            st.text(check.p, ".2g"),
            st.text(check.could_see, ".2%"),
        )
        for check in found
    ]
    caption = (
        "A blind run takes the actions that the same policy took in another run on that instance. "
        "The gain is by how much the score is better, as a share of the blind score, by a t test "
        "paired on the seeds, with Holm's correction. 'Could see' is a true gain that would be "
        "found at least four times in five."
    )
    header = ("contender", "seeing", "blind", "gain", "p", "could see")
    return Table("Does it use feedback?", header, rows, caption)
