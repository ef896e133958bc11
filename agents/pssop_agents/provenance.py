"""What a policy was fitted to, as plain values. The benchmark refuses the test shops by them."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import gymnasium as gym
from stable_baselines3.common.vec_env import SubprocVecEnv

from pssop_gym.envs.single import SearchEnv
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.streams import InstanceStream

Shops = list[Instance] | InstanceStream
Source = dict[str, Any] | list[list[str]]  # a stream's fields, or each shop's name and fingerprint

_LABEL = "pssop_training"


def source_of(shops: Shops) -> Source:
    if isinstance(shops, list):
        return [[shop.name, shop.fingerprint] for shop in shops]
    return json.loads(json.dumps(vars(shops)))


def shop_provenance(**roles: list[Source]) -> dict[str, Any]:
    """For each role, such as `trained_on`, one stream's fields or a list of names.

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


def note_training(env: SearchEnv, shops: Shops) -> None:
    """Add shops to what `env`'s spaces say of its training. SB3 saves them with a model."""
    for space in (env.observation_space, env.action_space):
        earlier = getattr(space, _LABEL, {}).get("sources", [])
        sources = _distinct([*earlier, source_of(shops)])
        setattr(space, _LABEL, {"sources": sources, "budget": _budget_of(env)})


def training_provenance(model: Any, envs: Sequence[tuple[Any, SearchEnv]]) -> dict[str, Any]:
    """The shops of all these environments and of the model's label, and the first budget of them.

    Each environment comes with a copy of the first `SearchEnv` inside it.
    """
    spaces = [getattr(model, name, None) for name in ("observation_space", "action_space")]
    spaces += [first.action_space for _, first in envs]
    labels = [getattr(space, _LABEL) for space in spaces if hasattr(space, _LABEL)]
    sources = [source for label in labels for source in label["sources"]]
    sources += [source_of(shops) for env, _ in envs for shops in _shops_in(env)]
    budgets = [_budget_of(first) for _, first in envs] + [label["budget"] for label in labels]
    return budgets[0] | shop_provenance(trained_on=sources) if budgets else {}


def _budget_of(env: SearchEnv) -> dict[str, int | None]:
    return {"population": env.population, "evaluations": env.evaluations}


def _shops_in(env: Any) -> list[Shops]:
    """What each environment inside this one draws from."""
    base = env.unwrapped
    base = getattr(base, "native", base)
    if isinstance(base, gym.vector.AsyncVectorEnv) and base.closed:
        return [make().unwrapped.instances for make in base.env_fns]  # type: ignore[attr-defined]
    if isinstance(base, gym.vector.AsyncVectorEnv | SubprocVecEnv):
        return list(base.get_attr("instances"))
    inner = [each.unwrapped for each in getattr(base, "envs", [base])]
    return [each.instances for each in inner if isinstance(each, SearchEnv)]


def _distinct(sources: Iterable[Source]) -> list[Source]:
    return list({json.dumps(source): source for source in sources}.values())
