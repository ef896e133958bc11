"""A summary of anything that the package stores."""

from pathlib import Path
from typing import Any

from pssop_gym.checks.arguments import whole
from pssop_gym.checks.errors import PssopError
from pssop_gym.control.policy import SHIPPED, Policy, load_policy
from pssop_gym.files.documents import compact
from pssop_gym.output.tables import Table
from pssop_gym.own.records import in_words
from pssop_gym.planning import descriptions, summaries
from pssop_gym.problems.shops import load_instance
from pssop_gym.shop.instance import WARNING
from pssop_gym.shop.result_file import load_result, offered

_MAIN_FILES = ("study.json", "result.json", "best.policy")


def overview(
    subject: str, schedule: int | None, reading: dict[str, Any]
) -> tuple[list[str], list[Table]]:
    """Some sentences and tables about an instance, a policy, a result or a study."""
    path = Path(subject)
    if path.is_dir():
        path = next((path / name for name in _MAIN_FILES if (path / name).is_file()), path)
        if path.is_dir():
            raise PssopError(f"{subject} is a folder with none of {', '.join(_MAIN_FILES)}")
    head = b""
    if path.is_file():
        with path.open("rb") as file:
            head = file.read(4096).replace(b"\0", b"")  # which also makes UTF-16 searchable
    if b'"result_format"' in head:
        result = load_result(path)
        lines = [*summaries.verdict(result), *(WARNING + w for w in result.instance.warnings)]
        if schedule is None:
            return lines, [summaries.front_table(result)]
        schedules = offered(result)
        chosen = schedules[whole("--schedule", schedule, 1, len(schedules)) - 1]
        return lines, summaries.schedule_tables(result.instance, chosen)[::-1]
    if schedule is not None:
        raise PssopError(f"--schedule applies to a saved result, and {subject} is not one")
    if b'"study_format"' in head:
        from pssop_gym.study.study import load_study

        study = load_study(path.parent)
        return [*study.warnings, study.finding], list(study.tables().values())
    if subject in SHIPPED or path.suffix == ".policy" or b'"policy_format"' in head:
        return [], [_policy_table(load_policy(subject if subject in SHIPPED else path))]
    instance = load_instance(subject, **reading)
    return list(instance.notes), descriptions.instance_tables(instance)


def _policy_table(policy: Policy) -> Table:
    interface = policy.interface
    sizes = [policy.layers[0].weight.shape[1], *(len(layer.bias) for layer in policy.layers)]
    actions = ", ".join(f"{k} {name}" for k, name in enumerate(policy.actions))
    if interface.continuous:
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
    for key, value in policy.provenance.items():
        if key != "shop_fingerprints":
            facts[compact(key).strip('"').replace("_", " ")] = compact(value).strip('"')
    return Table(f"Policy {policy.name}", ("", ""), list(facts.items()))
