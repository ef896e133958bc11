"""Plain records of what a policy was trained on, by which the benchmark refuses test shops."""

import json
from collections.abc import Iterable
from typing import Any

import gymnasium as gym
from stable_baselines3.common.vec_env import SubprocVecEnv

from pssop_gym.envs.single import SearchEnv
from pssop_gym.search.problem import Source

# A stream's fields, or each shop's name and fingerprint.
SourceRecord = dict[str, Any] | list[list[str]]

_LABEL = "pssop_training"


def source_of(shops: Source) -> SourceRecord:
    if isinstance(shops, list):
        return [[shop.name, shop.fingerprint] for shop in shops]
    return json.loads(json.dumps(vars(shops)))


def shop_provenance(**roles: list[SourceRecord]) -> dict[str, Any]:
    """Record the sources of each role, such as `trained_on`: a stream's fields, or names.

    A stream that is one of several sources has its fields in that list.
    """
    record: dict[str, Any] = {}
    fingerprints = []
    for role, sources in roles.items():
        distinct = _distinct(sources)
        listed: list[Any] = []
        for source in distinct:
            if isinstance(source, dict):
                listed.append(source)
            else:
                listed += [name for name, _ in source]
                fingerprints += [fingerprint for _, fingerprint in source]
        is_one_stream = len(distinct) == 1 and isinstance(distinct[0], dict)
        record[role] = distinct[0] if is_one_stream else listed
    if fingerprints:
        record["shop_fingerprints"] = list(dict.fromkeys(fingerprints))
    return record


def note_training(env: SearchEnv, shops: Source) -> None:
    """Add shops to what `env`'s spaces say of its training. SB3 saves them with a model."""
    for space in (env.observation_space, env.action_space):
        earlier = getattr(space, _LABEL, {}).get("sources", [])
        sources = _distinct([*earlier, source_of(shops)])
        setattr(space, _LABEL, {"sources": sources, "budget": _budget_of(env)})


def training_provenance(model: Any, envs: list[Any]) -> dict[str, Any]:
    """Return the training shops of these environments and the model, and the first budget."""
    spaces = [getattr(model, name, None) for name in ("observation_space", "action_space")]
    spaces += [env.unwrapped.action_space for env in envs]
    labels = [getattr(space, _LABEL) for space in spaces if hasattr(space, _LABEL)]
    sources = [source for label in labels for source in label["sources"]]
    sources += [source_of(shops) for env in envs for shops in _of_each(env, "instances")]
    budgets = [_budget_of(env) for env in envs] + [label["budget"] for label in labels]
    if not budgets:
        return {}
    return budgets[0] | shop_provenance(trained_on=sources)


def _budget_of(env: Any) -> dict[str, int | None]:
    """Return the population and the evaluations, which are None if they differ between shops."""
    evaluations = set(_of_each(env, "evaluations"))
    return {
        "population": _of_each(env, "population")[0],
        "evaluations": evaluations.pop() if len(evaluations) == 1 else None,
    }


def _of_each(env: Any, name: str) -> list[Any]:
    """An attribute of each `SearchEnv` inside an environment of any kind."""
    base = env.unwrapped
    base = getattr(base, "native", base)
    inner: list[Any]
    if isinstance(base, gym.vector.AsyncVectorEnv) and base.closed:
        inner = [make() for make in base.env_fns]
    elif isinstance(base, gym.vector.AsyncVectorEnv | SubprocVecEnv):
        return list(base.get_attr(name))
    else:
        inner = getattr(base, "envs", [base])
    bases = [each.unwrapped for each in inner]
    return [getattr(each, name) for each in bases if isinstance(each, SearchEnv)]


def _distinct(sources: Iterable[SourceRecord]) -> list[SourceRecord]:
    return list({json.dumps(source): source for source in sources}.values())
