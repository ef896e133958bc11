"""The contenders from best to worst, and what that order is worth."""

import itertools
import math
import string
from collections.abc import Callable, Collection, Mapping
from functools import cached_property

from pssop_gym.kernels.jit import Floats
from pssop_gym.output.tables import Table
from pssop_gym.study import statistics as st
from pssop_gym.study.metrics import HYPERVOLUME, Metric


class Ranking:
    """The contenders' order and pairwise tests, behind the tables, finding and standings.

    Attributes:
        merits: The scores, with the sign turned if less is better.
        means: Each contender's mean score with its interval, with the sign as it was given.
        order: The names from best to worst, without the `unranked` and those that have no mean.
    """

    def __init__(
        self,
        scores: Mapping[str, Floats],
        unranked: Collection[str] = (),
        metric: Metric = HYPERVOLUME,
        correct: Callable[[list[float]], Floats] = st.holm,
    ) -> None:
        """`correct` adjusts the p values of all pairs for their number."""
        self.metric, self._correct = metric, correct
        self.merits = {name: metric.sign * each for name, each in scores.items()}
        self.means = {
            name: st.mean(each).estimate().within(*metric.limits) for name, each in scores.items()
        }
        known = [name for name, mean in self.means.items() if not math.isnan(mean.value)]
        ranked = [name for name in known if name not in unranked]
        self.order = sorted(ranked, key=lambda name: -metric.sign * self.means[name].value)

    def lead(self, name: str, other: str) -> st.Mean:
        """By how much one contender is better than another, seed by seed."""
        return st.difference(self.merits[name], self.merits[other])

    def behind(self, name: str) -> st.Estimate:
        """By how much a contender trails the first."""
        return self.lead(self.order[0], name).estimate()

    def is_beaten(self, name: str) -> bool:
        """Whether a contender is significantly behind the first."""
        return (self.order[0], name) in self._told_apart

    @cached_property
    def groups(self) -> dict[str, str]:
        """Each contender's letters. Two share one exactly if they do not differ significantly."""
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
        """The pairs of contenders that differ significantly, the better one first.

        The order comes from the same runs that test it, so the correction is over all pairs.
        """
        pairs = list(itertools.combinations(self.order, 2))
        p = self._correct([self.lead(*pair).p for pair in pairs])
        return list(itertools.compress(pairs, p < st.ALPHA))


def finding(ranking: Ranking, measure: str, apart_in_the_table: Collection[set[str]] = ()) -> str:
    """Say which contender is first, and which others it is significantly ahead of.

    The tests against the reference are fewer than those of all pairs, and so need less correction.
    The pairs that they tell apart are `apart_in_the_table`, and the finding denies none of them.
    """
    if not ranking.order:
        return "No contender has a finished run on every instance."
    first, *others = ranking.order
    best = ranking.means[first].value
    score = f"a mean {measure} of {best:{ranking.metric.form}}"
    if not others:
        return f"{first} has {score}."
    tied = [name for name in others if ranking.means[name].value == best]
    if tied == others:
        return f"All contenders have {score}, so none is ahead."
    lead = f"{first} is first, with {score}"
    if tied:
        lead = f"{first} shares the first place with {', '.join(tied)}, with {score}"
    if all(math.isnan(ranking.behind(name).low) for name in others):
        return f"{lead}, but one seed is too few to test that."
    unbeaten = [name for name in others if not ranking.is_beaten(name)]
    narrowly = [name for name in unbeaten if {first, name} in apart_in_the_table]
    level = [name for name in unbeaten if name not in narrowly]
    if level == others:
        return f"{lead}, but there is no significant difference between it and any other."
    if not unbeaten:
        whom = others[0] if len(others) == 1 else "all others"
        return f"{lead}, and significantly ahead of {whom}."
    sentences = [f"{lead}."]
    if narrowly:
        sentences.append(
            f"It is significantly ahead of {', '.join(narrowly)} by the tests against the "
            "reference, though not by the stricter correction over all pairs."
        )
    if level:
        rest = ", and is significantly ahead of the rest" if unbeaten != others else ""
        sentences.append(f"It is not told apart from {', '.join(level)}{rest}.")
    elif unbeaten != others:
        sentences.append("It is ahead of the rest by both.")
    return " ".join(sentences)


def ranking_table(ranking: Ranking) -> Table:
    rows, form = [], ranking.metric.form
    for place, name in enumerate(ranking.order, 1):
        behind, gap, beaten = ranking.behind(name), "", ""
        if place > 1:
            gap = behind.text(form)
        if place > 1 and not math.isnan(behind.low):
            beaten = "yes" if ranking.is_beaten(name) else "no"
        rows.append((f"{place}. {name}", ranking.means[name].text(form), gap, beaten))
    caption = (
        "Means over all instances, with 95% intervals. The first is tested against each other "
        "seed by seed, with Holm's correction over all pairs."
    )
    header = ("contender", "mean", "behind the first by", "significantly behind")
    return Table("Ranking", header, rows, caption)
