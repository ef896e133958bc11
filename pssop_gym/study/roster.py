"""Saying what each contender of a study ran on."""

from collections.abc import Mapping
from typing import Any

from pssop_gym.control.environments import describe
from pssop_gym.control.setup import CONTROLLED, loaded
from pssop_gym.output.tables import Table
from pssop_gym.own.records import in_words, name_in
from pssop_gym.study.contenders import Contender
from pssop_gym.study.data import StudyData


def ran_on(algorithms: Mapping[str, str]) -> str:
    """A sentence on each contender's algorithm. It is empty if all their names say that."""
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
    """A table that says in its caption what its contenders ran on."""
    return table._replace(caption=f"{table.caption} {ran_on(algorithms)}".strip())


def roster_table(study: StudyData) -> Table:
    rows = []
    for contender in study.settings.contenders:
        choice = study.choices.get(contender.blind_of or contender.name, {})
        options = contender.options | choice | contender.training
        provenance = _provenance(study, contender)
        population = options.pop("population", study.settings.population)
        if provenance.get("population", population) != population:
            population = f"{population} (trained with {provenance['population']})"
        policy = _policy(contender, options.pop("policy", None))
        if "started_from" in provenance and not contender.blind_of:
            policy += ", which started from a designed timetable"
        rows.append(
            (contender.name, contender.algorithm, policy, str(population), in_words(options))
        )
    return Table("Contenders", ("contender", "algorithm", "policy", "population", "options"), rows)


def _provenance(study: StudyData, contender: Contender) -> Mapping[str, Any]:
    if _follows_shipped(contender):
        return dict(loaded("shipped", contender.algorithm).provenance)
    return next(iter(study._provenances.get(contender.name, ())), {})


def _follows_shipped(contender: Contender) -> bool:
    if contender.policy or contender.agent or contender.algorithm not in CONTROLLED:
        return False
    return describe(CONTROLLED[contender.algorithm]).shipped is not None


def _policy(contender: Contender, chosen: str | None) -> str:
    if contender.blind_of:
        return f"replays {contender.blind_of}"
    if contender.agent:
        return f"{contender.agent}, trained in this study"
    if chosen:
        return f"{chosen}, chosen on validation"
    if keys := contender.files:
        kinds = [f"your own {name_in(key)}" if "@" in key else "a policy file" for key in keys]
        listed = " or ".join(dict.fromkeys(kinds))
        return listed if len(keys) == 1 else f"{listed} for each of {len(keys)} training seeds"
    if _follows_shipped(contender):
        return "the shipped one"
    return contender.policy or ("fixed:0" if contender.algorithm in CONTROLLED else "")
