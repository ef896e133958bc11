"""Whether the user's code, problems and training files are still those that a study began with."""

import dataclasses
import json
import os
import warnings
from typing import Any

from pssop_gym.checks.errors import InstanceError, PssopError
from pssop_gym.control.policy import Policy
from pssop_gym.control.setup import Model
from pssop_gym.control.sources import is_own_problem, is_shop
from pssop_gym.own.importing import REFERENCE
from pssop_gym.own.records import OwnObjects, changed_keys, had_key, name_in
from pssop_gym.problems.loading import load_source
from pssop_gym.search.problem import AnyInstance, Source
from pssop_gym.study.contenders import Contender, digest
from pssop_gym.study.folder import Settings, StudyFolder, instance_key

_IF_HARMLESS = "or if the change does not matter, go on with --accept-changes (accept_changes=True)"
_WAYS_OUT = f"Choose another folder, or another name for it (NAME=...); {_IF_HARMLESS}"


def with_known_code(
    folder: StudyFolder, asked: list[Contender], own_objects: OwnObjects, accept_changes: bool
) -> tuple[Settings, list[Contender]]:
    """Put the stored contender in the place of each that differs from it only in its digests.

    Its keys name its files, so they stay. The settings note what they now stand for.
    """
    stored = folder.settings()
    by_name = {contender.name: contender for contender in stored.contenders}
    digests, accepted, contenders = dict(stored.digests), list(stored.accepted), []
    for contender in asked:
        known = by_name.get(contender.name, contender)
        if _has_same_networks(folder, known, contender, own_objects):
            contender = dataclasses.replace(contender, policy=known.policy)
        changed = changed_keys(known.record(), contender.record())
        for old, new in (changed or {}).items():
            thing = own_objects.setdefault(old, own_objects[new])
            if old in stored.digests:
                is_same = stored.digests[old] == new
            else:
                is_same = had_key(thing.identity() if isinstance(thing, Model) else thing, old)
            if not is_same and not accept_changes:
                raise PssopError(
                    f"the study was begun with a different contender named {contender.name!r}: "
                    f"your own {name_in(old)} has changed. {_WAYS_OUT}"
                )
            if not is_same:
                accepted.append(f"the code of {contender.name}")
            digests[old] = new
        contenders.append(contender if changed is None else known)
    return dataclasses.replace(stored, digests=digests, accepted=accepted), contenders


def _has_same_networks(
    folder: StudyFolder, known: Contender, asked: Contender, own_objects: OwnObjects
) -> bool:
    """Whether their policy files differ only in what they say of how they were made."""

    def acting(policy: Policy) -> Any:
        fields = json.loads(policy.to_json()) | {"provenance": None}
        if not policy.interface.features:  # the contender's options have that function's digest
            del fields["options"]["observation"]
        return fields

    if known.policy == asked.policy or "@" in f"{known.policy}{asked.policy}":
        return False
    kept = [acting(policy) for policy in map(folder.policy, known.files) if policy]
    return bool(kept) and kept == [acting(own_objects[key]) for key in asked.files]


def with_known_problems(
    folder: StudyFolder, stored: Settings, instances: list[AnyInstance], accept_changes: bool
) -> tuple[Settings, list[AnyInstance]]:
    """Give each of the user's problems the box that the study has for it; refuse a changed one."""
    digests, accepted, found = dict(stored.digests), list(stored.accepted), []
    for problem in instances:
        key = stored.instances.get(problem.name)
        if key is None or not is_own_problem(problem) or is_shop(known := folder.instance(key)):
            found.append(problem)
            continue
        if problem.fingerprint != digests.get(key, known.fingerprint):
            if not accept_changes:
                raise PssopError(
                    f"the study was begun with a different problem named {problem.name!r}: its "
                    "code, bounds or box have changed. Choose another folder, or another name= "
                    f"for it; {_IF_HARMLESS}"
                )
            digests[key] = problem.fingerprint
            accepted.append(f"the problem {problem.name}")
        found.append(problem.replace(box=known.box, identity=known.identity))
    return dataclasses.replace(stored, digests=digests, accepted=accepted), found


def stored_source(source: Any) -> Source:
    """Load what a contender learns from. A name that was stored must run no code."""
    for name in source if isinstance(source, list) else [source]:
        if isinstance(name, str) and REFERENCE.fullmatch(name):
            raise InstanceError(f"a study runs no code that only its folder names, such as {name}")
    return load_source(source)


def with_known_shops(settings: Settings, begun: set[str], accept_changes: bool) -> Settings:
    """Note the content of the files that contenders learn from, and refuse another content.

    `begun` names the contenders that the study already had.
    """
    shops, accepted = dict(settings.training_shops), list(settings.accepted)
    for contender in settings.contenders:
        name, source = contender.name, contender.training.get("train_on")
        if contender.blind_of or (now := _digest_of_files(source)) is None:
            continue
        if name in begun and name not in shops:
            warnings.warn(
                f"an earlier release did not note what {source} held, so it is taken to be "
                f"unchanged since {name} learned from it",
                stacklevel=2,
            )
        elif shops.get(name, now) != now:
            if not accept_changes:
                raise PssopError(
                    f"{source} has changed since {name!r} learned from it. {_WAYS_OUT}"
                )
            accepted.append(f"the training shops of {name}")
        shops[name] = now
    return dataclasses.replace(settings, training_shops=shops, accepted=accepted)


def _digest_of_files(source: Any) -> str | None:
    """None if it names no file that can be read: other names always stand for the same shops."""
    listed = source if isinstance(source, list) else [source]
    names = [name for name in listed if isinstance(name, str)]
    if not any(os.path.lexists(name.partition("#")[0]) for name in names):
        return None
    try:
        shops = stored_source(names)
    except InstanceError:  # raised again, if anything is still to be learned from it
        return None
    return digest(" ".join(map(instance_key, shops))) if isinstance(shops, list) else None
