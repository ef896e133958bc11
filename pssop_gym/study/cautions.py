"""What a reader must know before trusting a study's tables."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from pssop_gym.checks.errors import PssopError
from pssop_gym.general.summaries import passes_ideal
from pssop_gym.own.records import in_words, name_in, recorded_key
from pssop_gym.problems.loading import as_problem, stream_from_fields
from pssop_gym.search.problem import AnyInstance
from pssop_gym.study.data import StudyData
from pssop_gym.study.metrics import HYPERVOLUME
from pssop_gym.study.roster import acting_options, brought_options

_LARGEST_BOX = 5  # times the extent of the fronts; a pilot that has settled gives four
_DISTANCE = re.compile(r"(?i)i?gd|spacing|epsilon")  # how the names of such indicators begin


def warnings(study: StudyData) -> list[str]:
    return [
        *_of_the_runs(study),
        *_of_the_metric(study),
        *_of_the_problems(study),
        *_of_the_boxes(study),
        *_of_other_actions(study),
        *_of_the_training(study),
    ]


def _of_the_runs(study: StudyData) -> Iterator[str]:
    failures = Counter((row["contender"], row["error"]) for row in study.failures)
    for (name, error), count in failures.items():
        yield f"{count} run(s) of {name} failed and are left out: {error}"
    if missing := sum(1 for _ in study.settings.runs()) - len(study.rows):
        yield f"{missing} run(s) are not made yet; the same command finishes them."
    used: dict[str, set[str]] = {}
    for package, version in (item for versions in study.versions for item in versions.items()):
        used.setdefault(package, set()).add(version)
    if mixed := [f"{p} {' and '.join(sorted(v))}" for p, v in used.items() if len(v) > 1]:
        yield f"The runs were made with different versions: {'; '.join(mixed)}."
    if accepted := dict.fromkeys(study.settings.accepted):
        yield f"Changes during the study were accepted in {', '.join(accepted)}."


def _of_the_metric(study: StudyData) -> Iterator[str]:
    """Yield a warning of a user's metric that seems to be a distance, of which less is better."""
    metric = study._metric
    if metric.function and _DISTANCE.match(metric.label):
        scores = (study._scores[key] for key, row in study.rows.items() if row.get("front"))
        if min(scores, default=-1) >= 0:
            yield (
                f"More of your metric {metric.label} counts as better, as for any function. If "
                'less is better, return its negative, or give metric="igd" or "igd+".'
            )


def _of_the_problems(study: StudyData) -> Iterator[str]:
    for name in study.instances:
        rows = study._rows_on(name)
        if count := sum(row.get("unscored", 0) for row in rows):
            spent = sum(row["evaluations"] for row in rows)
            yield (
                f"{name} gave NaN or infinity for {count:,} of {spent:,} candidates, which count "
                "as infeasible."
            )
        if rows and study._metric is not HYPERVOLUME and not any(row["front"] for row in rows):
            yield f"No run found a feasible point on {name}, so all get the worst score there."


def _of_the_boxes(study: StudyData) -> Iterator[str]:
    """Yield warnings of problems whose box hides differences between the contenders."""
    beyond, outside, too_large = [], [], []
    for name, problem in study._problems.items():
        rows = study._rows_on(name)
        # The built-in problems have boxes that fit their best fronts.
        if not problem.runs_user_code or not any(row["front"] for row in rows):
            continue
        points = np.vstack([row["front"] for row in rows if row["front"]])
        sides, extent = np.ptp(np.reshape(problem.box, (2, -1)), axis=0), np.ptp(points, axis=0)
        times = max(sides[extent > 0] / extent[extent > 0], default=0)
        if not any(row["hypervolume"] for row in rows):
            outside.append(name)
        elif passes_ideal(points, problem.box):
            beyond.append(name)
        if times > _LARGEST_BOX and name not in study.settings.given_boxes:
            too_large.append(f"{name} ({times:,.1f} times)")
    advice = "Give the problem {}, in a new study."
    if study._metric is not HYPERVOLUME:
        advice = f"That does not concern the {study.measure}, but only the hypervolumes. {advice}"
    if outside:
        yield (
            f"On {', '.join(outside)} every front lies outside the box, and its hypervolume is 0. "
            + advice.format("another reference=")
        )
    if beyond:
        yield (
            f"On {', '.join(beyond)} some runs passed the box's ideal point, and earn nothing for "
            "that. " + advice.format("another ideal=")
        )
    if too_large:
        yield (
            f"On {', '.join(too_large)} a side of the box is far longer than the fronts that were "
            "found, so their hypervolumes differ too little. "
            + advice.format("front=, or ideal= and reference=")
        )


def _of_other_actions(study: StudyData) -> Iterator[str]:
    """Yield warnings of trained policies whose options differ from those of the baselines."""
    controlled = [c for c in study.settings.contenders if c.environment and not c.blind_of]
    brought = {contender.name: brought_options(study, contender) for contender in controlled}
    for trained in controlled:
        for option, value in brought[trained.name].items():
            others = [
                c.name
                for c in controlled
                if c.environment == trained.environment
                and not brought[c.name]
                and acting_options(c, c.options)[option] != value
            ]
            if others:
                yield (
                    f"{trained.name} acts with {option} {in_words(value or 'each')}, as it was "
                    f"trained, and {', '.join(others)} with another setting, so more than the "
                    f"policy differs. To compare like with like, begin a study with "
                    f"{option}={value!r}."
                )


def _of_the_training(study: StudyData) -> Iterator[str]:
    for contender in study.settings.contenders:
        if contender.blind_of:
            continue
        provenances = study._provenances.get(contender.name, [])
        named = [name_in(k) if (k := recorded_key(x)) else x for x in contender.learns_from]
        seen = [
            name
            for name, instance in study.instances.items()
            if name in named or any(_has_seen(p, instance) for p in provenances)
        ]
        if seen:
            yield (
                f"{contender.name} was trained or chosen on {', '.join(seen)}, so its score there "
                "says little about new instances."
            )
    if len(study.settings.training_seeds) == 1:
        yield "With one training seed, the results hold for those policies, not the agents."


def _listed(provenance: Mapping[str, Any], key: str) -> list[Any]:
    value = provenance.get(key)
    return value if isinstance(value, list) else [value]


def _has_seen(provenance: Mapping[str, Any], instance: AnyInstance) -> bool:
    """Whether a policy was trained or validated on an instance, by its provenance.

    A provenance lists instances by name and fingerprint, and streams by their fields.
    """
    if instance.fingerprint in _listed(provenance, "shop_fingerprints"):
        return True
    sources = [*_listed(provenance, "trained_on"), *_listed(provenance, "validated_on")]
    # The fingerprint of a user's problem may change with mere use, so its name has to do.
    if as_problem(instance).runs_user_code and instance.name in sources:
        return True
    place = re.match(r"(?:general-)?([a-z]+)-(\d+)", instance.name)
    for source in sources:
        if place and isinstance(source, dict) and source.get("split") == place[1]:
            with suppress(PssopError, TypeError):  # a provenance is free text
                if stream_from_fields(source)[int(place[2])].fingerprint == instance.fingerprint:
                    return True
    return False
