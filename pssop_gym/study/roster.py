"""Saying what each contender of a study ran on."""

from collections.abc import Mapping
from typing import Any

from pssop_gym.control.algorithms import AUTO
from pssop_gym.control.environments import describe
from pssop_gym.control.interface import Interface
from pssop_gym.control.setup import loaded
from pssop_gym.output.tables import Table
from pssop_gym.own.records import in_words, name_in
from pssop_gym.study.contenders import Contender, facts_of
from pssop_gym.study.data import StudyData
from pssop_gym.study.tuning import TUNED

_ACTING = ("granularities", "decisions", "timing")


def ran_on(algorithms: Mapping[str, str]) -> str:
    """Return a sentence on each contender's algorithm, or "" if all their names say it."""
    groups: dict[str, list[str]] = {}
    for name, algorithm in algorithms.items():
        if name.partition("/")[0].removesuffix(" (blind)") != algorithm:
            groups.setdefault(algorithm, []).append(name)
    if not groups:
        return ""
    if len(set(algorithms.values())) == 1:
        return f"All ran on {next(iter(groups))}."
    parts = (f"{algorithm} for {', '.join(names)}" for algorithm, names in groups.items())
    rest = (
        "; the others' names say theirs" if sum(map(len, groups.values())) < len(algorithms) else ""
    )
    return f"The algorithms differ: {'; '.join(parts)}{rest}."


def with_algorithms(table: Table, algorithms: Mapping[str, str]) -> Table:
    """Return the table with a caption that also says which algorithms the contenders ran on."""
    return table._replace(caption=f"{table.caption} {ran_on(algorithms)}".strip())


def roster_table(study: StudyData) -> Table:
    rows = []
    for contender in study.settings.contenders:
        choice = study.choices.get(contender.blind_of or contender.name, {})
        options = _unusual_options(study, contender) | contender.options | choice
        if contender.agent or contender.policy in TUNED:
            options["train_on"] = contender.train_on
        options |= contender.training
        options.pop("algorithm", None)
        provenance = _provenance(study, contender)
        population = options.pop("population", study.settings.population)
        if population is None:
            population = "its own"
        elif population == AUTO:
            population = "fitted to the budget"
        elif provenance.get("population") not in (population, None):
            population = f"{population} (trained with {provenance['population']})"
        policy = _policy(contender, options.pop("policy", None))
        if contender.follows_shipped and not contender.blind_of:
            policy = study.settings.shipped_for(contender)
            policy = "the shipped one" if policy == "shipped" else policy
        if "started_from" in provenance and not contender.blind_of:
            policy += ", which started from a designed timetable"
        rows.append(
            (contender.name, contender.algorithm, policy, str(population), in_words(options))
        )
    return Table("Contenders", ("contender", "algorithm", "policy", "population", "options"), rows)


def acting_options(contender: Contender, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that decide what an action does: those given, or else the algorithm's own."""
    usual = describe(str(contender.environment)).options
    given = {name: options[name] for name in _ACTING if name in options and name in usual}
    record = Interface.of(str(contender.environment), **given).record()
    return {name: record[name] for name in _ACTING if name in record}


def brought_options(study: StudyData, contender: Contender) -> dict[str, Any]:
    """The `acting_options` of a policy that was trained elsewhere. Other contenders bring none."""
    own = _provenance(study, contender).get("options")
    if own is None or contender.agent:
        return {}
    return acting_options(contender, {"decisions": None, **own, **contender.options})


def _unusual_options(study: StudyData, contender: Contender) -> dict[str, Any]:
    brought = brought_options(study, contender)
    usual = acting_options(contender, {}) if brought else {}
    return {
        name: "each" if value is None else value
        for name, value in brought.items()
        if value != usual[name]
    }


def _provenance(study: StudyData, contender: Contender) -> Mapping[str, Any]:
    if contender.follows_shipped:
        return facts_of(loaded(study.settings.shipped_for(contender), contender.algorithm))
    return next(iter(study._provenances.get(contender.name, ())), {})


def _policy(contender: Contender, chosen: str | None) -> str:
    if contender.blind_of:
        return f"replays {contender.blind_of}"
    if contender.agent:
        return f"{contender.agent}, trained in this study"
    if chosen:
        return f"{chosen.replace(';', '; ')}, chosen on validation"
    if keys := contender.files:
        kinds = [f"your own {name_in(key)}" if "@" in key else "a policy file" for key in keys]
        listed = " or ".join(dict.fromkeys(kinds))
        return listed if len(keys) == 1 else f"{listed} for each of {len(keys)} training seeds"
    return contender.policy or ("fixed:0" if contender.environment else "")
