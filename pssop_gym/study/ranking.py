"""The contenders from best to worst, and what that order is worth."""

import itertools
import math
import string
from collections.abc import Collection, Mapping
from functools import cached_property

from pssop_gym.kernels.jit import Floats
from pssop_gym.output.tables import Table
from pssop_gym.study import statistics as st


class Ranking:
    """What a study's tables, its finding and the benchmark's standings are all read from.

    Attributes:
        order: The names from best to worst, without the `unranked` and those that have no mean.
    """

    def __init__(self, scores: Mapping[str, Floats], unranked: Collection[str] = ()) -> None:
        self.scores = scores
        self.means = {name: st.mean(each).estimate() for name, each in scores.items()}
        known = [name for name, mean in self.means.items() if not math.isnan(mean.value)]
        ranked = [name for name in known if name not in unranked]
        self.order = sorted(ranked, key=lambda name: -self.means[name].value)

    def lead(self, name: str, other: str) -> st.Mean:
        """Of one contender over another, seed by seed."""
        return st.difference(self.scores[name], self.scores[other])

    def behind(self, name: str) -> st.Estimate:
        """By how much a contender trails the first."""
        return self.lead(self.order[0], name).estimate()

    def is_beaten(self, name: str) -> bool:
        """Whether it is significantly behind the first."""
        return (self.order[0], name) in self._told_apart

    @cached_property
    def groups(self) -> dict[str, str]:
        """Letters for each contender, such that two share one just if they are not told apart."""
        groups = {frozenset(self.order)}
        for pair in self._told_apart:
            split = {g - {name} if g.issuperset(pair) else g for g in groups for name in pair}
            groups = {g for g in split if not any(g < other for other in split)}
        in_order = sorted(groups, key=lambda group: sorted(map(self.order.index, group)))
        letters = (letter + "'" * k for k in itertools.count() for letter in string.ascii_lowercase)
        lettered = list(zip(letters, in_order, strict=False))
        return {
            name: "".join(letter for letter, group in lettered if name in group)
            for name in self.order
        }

    @cached_property
    def _told_apart(self) -> list[tuple[str, str]]:
        """The order comes from the same runs that test it, so the correction is over all pairs."""
        pairs = list(itertools.combinations(self.order, 2))
        p = st.holm([self.lead(*pair).p for pair in pairs])
        return list(itertools.compress(pairs, p < st.ALPHA))


def finding(ranking: Ranking, measure: str) -> str:
    if not ranking.order:
        return "No contender has a finished run on every instance."
    first, *others = ranking.order
    score = f"a mean {measure} of {ranking.means[first].value:.4f}"
    if not others:
        return f"{first} has {score}."
    lead = f"{first} is first, with {score}"
    level = [name for name in others if not ranking.is_beaten(name)]
    if all(math.isnan(ranking.behind(name).low) for name in others):
        return f"{lead}, but one seed is too few to test that."
    if len(level) == len(others):
        return f"{lead}, but there is no significant difference between it and any other."
    if not level:
        whom = others[0] if len(others) == 1 else "all others"
        return f"{lead}, and significantly ahead of {whom}."
    listed = ", ".join(level)
    return f"{lead}. It is not told apart from {listed}, and significantly ahead of the rest."


def ranking_table(ranking: Ranking) -> Table:
    rows = []
    for place, name in enumerate(ranking.order, 1):
        behind, gap, beaten = ranking.behind(name), "", ""
        if place > 1:
            gap = behind.text(".4f")
        if place > 1 and not math.isnan(behind.low):
            beaten = "yes" if ranking.is_beaten(name) else "no"
        rows.append((f"{place}. {name}", ranking.means[name].text(".4f"), gap, beaten))
    caption = (
        "Means over all instances, with 95% intervals. The first is tested against each other "
        "seed by seed, with Holm's correction over all pairs."
    )
    header = ("contender", "mean", "behind the first by", "significantly behind")
    return Table("Ranking", header, rows, caption)
