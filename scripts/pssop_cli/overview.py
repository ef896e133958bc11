"""A summary of anything that the package stores."""

from pathlib import Path
from typing import Any

from pssop_gym.checks.errors import PssopError
from pssop_gym.control.policy import SHIPPED, Policy, load_policy
from pssop_gym.files.documents import compact
from pssop_gym.output.tables import Table
from pssop_gym.own.records import in_words
from pssop_gym.problems.loading import load_one
from pssop_gym.problems.results import load_result, presenter

_MAIN_FILES = ("study.json", "result.json", "best.policy")


def overview(
    subject: str, schedule: int | None, reading: dict[str, Any], **measures: str
) -> tuple[list[str], list[Table]]:
    """Some sentences and tables about an instance, a policy, a result or a study.

    `measures` are the metric and the test of a study, where the user gave them.
    """
    path = Path(subject)
    if path.is_dir():
        path = next((path / name for name in _MAIN_FILES if (path / name).is_file()), path)
        if path.is_dir():
            raise PssopError(f"{subject} is a folder with none of {', '.join(_MAIN_FILES)}")
    head = b""
    if path.is_file():
        with path.open("rb") as file:
            head = file.read(4096).replace(b"\0", b"")  # which also makes UTF-16 searchable
    if measures and b'"study_format"' not in head:
        raise PssopError(f"--{next(iter(measures))} applies to a study, and {subject} is not one")
    if b'"result_format"' in head:
        result = load_result(path)
        return presenter(result.instance).of_result(result, schedule)
    if schedule is not None:
        raise PssopError(f"--schedule applies to a saved result, and {subject} is not one")
    if b'"study_format"' in head:
        from pssop_gym.study.study import load_study, printed_tables

        study = load_study(path.parent, **measures)
        return [*study.warnings, study.finding], printed_tables(study)
    if subject in SHIPPED or path.suffix == ".policy" or b'"policy_format"' in head:
        return [], [_policy_table(load_policy(subject if subject in SHIPPED else path))]
    instance = load_one(subject, **reading)
    return presenter(instance).of_instance(instance)


def _policy_table(policy: Policy) -> Table:
    interface = policy.interface
    sizes = [policy.layers[0].weight.shape[1], *(len(layer.bias) for layer in policy.layers)]
    actions = ", ".join(f"{k}: {name}" for k, name in enumerate(policy.actions))
    if own := interface._algorithm:
        actions = f"{own.actions}, for your own {own.name}"
    elif interface.continuous and (labels := interface.description.action_labels):
        actions = f"continuous, each from -1 to 1: {', '.join(labels)}"
    elif interface.continuous:
        actions = f"continuous, from -1 {policy.actions[0]} to 1 {policy.actions[-1]}"
    observed = ", ".join(interface.features or ()) or in_words(interface.record()["observation"])
    facts = {
        "environment": policy.environment,
        "timing": interface.timing,
        "observation": f"raw: {observed}" if interface.observation == "raw" else observed,
        "actions": actions,
        "decisions": str(interface.decisions or "one each generation"),
        "network": " -> ".join(map(str, sizes)),
    }
    if "timing" not in policy.options:
        del facts["timing"]
    for key, value in policy.provenance.items():
        if key != "shop_fingerprints":
            facts[compact(key).strip('"').replace("_", " ")] = compact(value).strip('"')
    return Table(f"Policy {policy.name}", ("", ""), list(facts.items()))
