"""Everything that decides a training run, in a form that a checkpoint can hold."""

import dataclasses
import json
import reprlib
from dataclasses import dataclass, field
from typing import Any

from pssop_agents.presets import usual_envs
from pssop_agents.provenance import shop_provenance, source_of
from pssop_gym.checks.arguments import one_of, whole
from pssop_gym.checks.errors import PssopError
from pssop_gym.control.agents import (
    PRESETS,
    VALIDATION_RUNS,
    agent_actions,
    check_agent,
    usual_environment,
    validation_instances,
    validation_source,
)
from pssop_gym.control.environments import CUSTOM, describe, environment_id
from pssop_gym.control.interface import INTERFACE_OPTIONS, given_options
from pssop_gym.control.own_algorithm import OwnAlgorithm
from pssop_gym.control.sources import recorded_problem
from pssop_gym.files.documents import Document
from pssop_gym.general.streams import ProblemStream, read_stream_name
from pssop_gym.own.records import (
    OwnObjects,
    changed_keys,
    in_words,
    is_same_thing,
    name_in,
    recorded_key,
)
from pssop_gym.problems.loading import (
    Instances,
    load_one,
    load_source,
    own_budgets,
    stream_from_fields,
    with_box,
)
from pssop_gym.search.budget import EVALUATIONS
from pssop_gym.search.ncsea import NCSEA
from pssop_gym.search.problem import AnyInstance, SearchProblem, Source, corners_of
from pssop_gym.shop.formats.instance_json import read_json, write_json

# A stream's fields; or for each instance, a shop's JSON or a `recorded_problem`.
Packed = dict[str, Any] | list[Any]

_OF_THE_ENVIRONMENT = ("algorithm", "population", "evaluations", "reward")


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The settings of a training run. See `train` for the meaning of the fields."""

    agent: str = "ppo"
    environment: str
    algorithm: Any = None  # the record of the user's own algorithm
    instance: Packed
    validation: Packed | None = None
    steps: int = 100_000
    seed: int = 0
    preset: str = "v0"  # the preset of a checkpoint that names none
    envs: int = 16
    population: int | str | None  # None for an algorithm that keeps its own
    evaluations: int | None  # None leaves each instance its own budget
    options: dict[str, Any]  # the `INTERFACE_OPTIONS`
    reward: Any = "gain"
    validations: int = 10
    validation_runs: int = VALIDATION_RUNS
    hyperparameters: dict[str, Any] = field(default_factory=dict)
    boxes: list[list[float]] = field(default_factory=list)  # of the user's problems, in order

    @classmethod
    def of(
        cls,
        given: dict[str, Any],
        stored: dict[str, Any] | None,
        own_objects: OwnObjects,
        accept_changes: bool = False,
    ) -> "Recipe":
        """Build the recipe from `train`'s arguments. A resumed run may change only its steps.

        The user's functions, classes and problems go into `own_objects`; the recipe names them.
        """
        known = [f.name for f in dataclasses.fields(cls) if f.name not in ("options", "boxes")]
        for name in given:
            one_of("training option", name, [*known, *INTERFACE_OPTIONS])
        given, stored = given_options(given), stored and {"preset": cls.preset} | stored
        for name in given.keys() & {"instance", "validation"}:
            given[name] = pack(given[name], own_objects)
        if "algorithm" in given:
            given["algorithm"] = OwnAlgorithm.of(given["algorithm"]).given
        if "environment" in given:
            given["environment"] = environment_id(given["environment"])
        for name, value in given.items():
            given[name] = own_objects.record(value)
            if stored and name != "steps":
                _check_same(name, stored.get(name), given[name], own_objects, accept_changes)
        fields = (stored or _defaults(given, own_objects)) | given
        fields["boxes"] = _give_boxes(fields, own_objects)
        options = {name: fields.pop(name, None) for name in INTERFACE_OPTIONS}
        return cls(**fields, options=options)

    def record(self) -> dict[str, Any]:
        """Return the recipe as a dictionary, which `of` takes as `stored`."""
        fields = dataclasses.asdict(self)
        return dict(fields.pop("options")) | fields

    def __post_init__(self) -> None:
        agent_actions(self.agent, self.options["actions"], self.environment)
        if self.algorithm is not None and not recorded_key(self.algorithm):  # it could run a file
            raise PssopError("the checkpoint is damaged: its algorithm is no record")
        whole("seed", self.seed)
        one_of("preset", self.preset, PRESETS)
        for name in ("steps", "envs", "validations", "validation_runs"):
            whole(name, getattr(self, name), 1)
        settings = self.hyperparameters
        if not isinstance(settings, dict):
            raise PssopError(f"hyperparameters must be a dictionary, not {reprlib.repr(settings)}")
        network = settings.get("policy_kwargs")
        if isinstance(network, dict):
            for name, value in network.items():
                if settings.get(name, value) != value:
                    raise PssopError(f"{name} is given twice: by itself, and in policy_kwargs")

    @property
    def env_options(self) -> dict[str, Any]:
        more = {name: getattr(self, name) for name in _OF_THE_ENVIRONMENT}
        return {name: value for name, value in (self.options | more).items() if value is not None}

    def validation_list(self, own_objects: OwnObjects) -> list[AnyInstance]:
        source = self._validated_on(own_objects)
        return validation_instances(source, self.validation_runs, self.preset)

    def provenance(self, own_objects: OwnObjects) -> dict[str, Any]:
        kept = ("agent", "seed", "envs", "population", "evaluations", "reward")
        return {name: getattr(self, name) for name in kept} | shop_provenance(
            trained_on=[source_of(unpack(self.instance, own_objects))],
            validated_on=[source_of(self._validated_on(own_objects))],
        )

    def _validated_on(self, own_objects: OwnObjects) -> Any:
        """Return the validation instances: those given, or else the `validation_source`."""
        if self.validation:
            return unpack(self.validation, own_objects)
        return validation_source(unpack(self.instance, own_objects))


def _check_same(
    name: str, was: Any, now: Any, own_objects: OwnObjects, accept_changes: bool
) -> None:
    changed = changed_keys(was, now)
    if changed is None:
        shown = "" if name in ("instance", "validation") else f" ({in_words(was)})"
        raise PssopError(f"cannot resume: the run was started with another {name}{shown}")
    for old, new in changed.items():
        if not (accept_changes or is_same_thing(old, new, own_objects[new])):
            raise PssopError(
                f"cannot resume: the run was started with another {name}, as your own "
                f"{name_in(old)} has changed; if that does not matter, add --accept-changes "
                "(accept_changes=True)"
            )


def _give_boxes(fields: dict[str, Any], own_objects: OwnObjects) -> list[list[float]]:
    """Give each of the user's problems its box, which on resuming is the one that it had."""
    stored, boxes = iter(fields.get("boxes", ())), []
    for role in ("instance", "validation"):
        for entry in fields.get(role) or ():
            if key := recorded_key(entry):
                problem = own_objects.restore(entry, role)
                box = next(stored, None)
                own_objects[key] = (
                    problem.replace(box=corners_of(box)) if box else with_box(problem)
                )
                boxes.append(list(map(float, own_objects[key].box)))
    return boxes


def _defaults(given: dict[str, Any], own_objects: OwnObjects) -> dict[str, Any]:
    """Return the defaults of a new run. They are stored, so that a resumed run keeps them."""
    named = unpack(given.get("instance", []), own_objects)
    algorithm = own_objects.restore(given.get("algorithm"))
    environment = given.get(
        "environment", usual_environment(named) if algorithm is None else CUSTOM
    )
    description = describe(environment)
    population: int | None = description.population
    if environment == CUSTOM:
        steered = OwnAlgorithm.of(NCSEA if algorithm is None else algorithm)
        check_agent(given.get("agent", Recipe.agent), steered)
        population = None if steered.keeps_its_size else steered.size(None)
    instance = given.get("instance") or pack(description.train_on, own_objects)
    own = {name: description.options.get(name) for name in ("actions", "decisions")}
    actions = agent_actions(given.get("agent", Recipe.agent), given.get("actions"), environment)
    source = unpack(instance, own_objects)
    version = given.get("preset", PRESETS[-1])
    return own | {
        "preset": version,
        "envs": usual_envs(given.get("agent", Recipe.agent), description, version),
        "environment": environment,
        "instance": instance,
        "population": population,
        "evaluations": None if any(own_budgets(source)) else EVALUATIONS,
        "actions": actions or own["actions"],
        "validation_runs": usual_validation_runs(source, given.get("steps", Recipe.steps), version),
    }


def usual_validation_runs(source: Source, steps: int, preset: str) -> int:
    """Return the default number of runs in a validation.

    Scores on generated problems vary so much that with few runs, an early policy often wins by
    luck. So a longer training spends more on its validations.
    """
    if not isinstance(source, ProblemStream):
        return VALIDATION_RUNS
    return 200 if preset == "v0" else min(max(whole("steps", steps, 1) // 500, 200), 1000)


def pack(instances: Instances, own_objects: OwnObjects) -> Packed:
    source = load_source(instances)
    if isinstance(source, list):
        return [
            recorded_problem(x, own_objects)
            if isinstance(x, SearchProblem)
            else write_json(x, any_size=True)
            for x in source
        ]
    return json.loads(json.dumps(vars(source)))


def unpack(packed: Packed, own_objects: OwnObjects) -> Source:
    if isinstance(packed, dict):
        return stream_from_fields(packed)
    return [_unpacked(entry, own_objects) for entry in packed]


def _unpacked(entry: Any, own_objects: OwnObjects) -> AnyInstance:
    if recorded_key(entry):
        return own_objects.restore(entry, "instance")
    return load_one(entry) if read_stream_name(entry) else read_json(Document(entry), "shop")[0]
