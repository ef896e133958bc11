"""The contenders from best to worst, and what that order is worth."""

import math
from typing import NamedTuple

from pssop_gym.output.tables import Table
from pssop_gym.study import statistics as st
from pssop_gym.study.data import StudyData


class Place(NamedTuple):
    contender: str
    mean: st.Estimate
    behind: st.Estimate  # the first, seed by seed
    beaten: bool  # significantly, by the first


def ranking(study: StudyData) -> list[Place]:
    """The first is picked by the same runs that test it, so the correction is over all pairs."""
    scores = {name: study.scores(name) for name in study.contenders}
    means = {name: st.mean(each).estimate() for name, each in scores.items()}
    names = sorted(
        (n for n in means if not math.isnan(means[n].value)), key=lambda n: -means[n].value
    )
    apart = st.told_apart([scores[name] for name in names])
    return [
        Place(
            name,
            means[name],
            st.difference(scores[names[0]], scores[name]).estimate(),
            (0, k) in apart,
        )
        for k, name in enumerate(names)
    ]


def finding(study: StudyData, places: list[Place]) -> str:
    if not places:
        return "No contender has a finished run on every instance."
    first, *others = places
    score = f"a mean {study.measure} of {first.mean.value:.4f}"
    if not others:
        return f"{first.contender} has {score}."
    lead = f"{first.contender} is first, with {score}"
    level = [place.contender for place in others if not place.beaten]
    if all(math.isnan(place.behind.low) for place in others):
        return f"{lead}, but one seed is too few to test that."
    if len(level) == len(others):
        return f"{lead}, but there is no significant difference between it and any other."
    if not level:
        whom = others[0].contender if len(others) == 1 else "all others"
        return f"{lead}, and significantly ahead of {whom}."
    listed = ", ".join(level)
    return f"{lead}. It is not told apart from {listed}, and significantly ahead of the rest."


def ranking_table(places: list[Place]) -> Table:
    rows = [
        (
            f"{k + 1}. {place.contender}",
            place.mean.text(".4f"),
            place.behind.text(".4f") if k else "",
            "" if not k or math.isnan(place.behind.low) else "yes" if place.beaten else "no",
        )
        for k, place in enumerate(places)
    ]
    caption = (
        "Means over all instances, with 95% intervals. The first is tested against each other "
        "seed by seed, with Holm's correction over all pairs."
    )
    return Table(
        "Ranking",
        ("contender", "mean", "behind the first by", "significantly behind"),
        rows,
        caption,
    )
