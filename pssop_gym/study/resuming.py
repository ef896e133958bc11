"""Whether the user's code, problems and training files are still those that a study began with."""

import dataclasses
import json
import warnings
from typing import Any

import numpy as np

from pssop_gym.checks.errors import InstanceError, PssopError
from pssop_gym.control.policy import Policy
from pssop_gym.control.setup import Model
from pssop_gym.control.sources import runs_user_code
from pssop_gym.files.reading import names_a_file
from pssop_gym.own.importing import REFERENCE
from pssop_gym.own.packing import copied
from pssop_gym.own.records import OwnObjects, changed_keys, is_same_thing, name_in
from pssop_gym.problems.loading import as_problem, load_source
from pssop_gym.search.problem import AnyInstance, SearchProblem, Source
from pssop_gym.study.answers import Probe, Verdict, signature_of, verdict
from pssop_gym.study.contenders import Contender, digest
from pssop_gym.study.folder import StudyFolder, instance_key
from pssop_gym.study.pilots import Pilots
from pssop_gym.study.settings import Settings, Signature
from pssop_gym.study.workers import Runner

_IF_HARMLESS = "or if the change does not matter, go on with --accept-changes (accept_changes=True)"
_WAYS_OUT = f"Choose another folder, or another name for it (NAME=...); {_IF_HARMLESS}"


def with_known_code(
    folder: StudyFolder, asked: list[Contender], own_objects: OwnObjects, accept_changes: bool
) -> tuple[Settings, list[Contender]]:
    """Replace each asked contender by its stored version, if only their digests differ.

    The stored keys name the contender's files, so they stay. The returned settings note what those
    keys now stand for.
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
            value = thing.identity() if isinstance(thing, Model) else thing
            # A problem that has a signature is known by that, and not by its key.
            is_same = old in stored.signatures or is_same_thing(
                stored.digests.get(old, old), new, value
            )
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
    """Whether two contenders' policy files differ only in their provenance."""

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
    folder: StudyFolder,
    stored: Settings | None,
    instances: list[AnyInstance],
    learned_from: dict[str, SearchProblem],
    run: Runner,
    accept_changes: bool,
) -> tuple[dict[str, Signature], list[str]]:
    """Score the user's problems at the fixed points, and refuse one that has changed.

    Returns the study's signatures from now on, and the changes that it accepts.
    """
    problems = {each.name: each for each in instances if runs_user_code(each)} | learned_from
    signatures, accepted = dict(stored.signatures if stored else {}), []
    scored = {probe.key: each for probe, each in run([Probe(*item) for item in problems.items()])}
    for key, problem in problems.items():
        now, found = signature_of(problem, scored[key]), Verdict()
        if key in signatures:
            found = verdict(signatures[key], now, scored[key])
        elif stored and key in stored.instances and not _had_its_digest(folder, stored, problem):
            found = Verdict(change="its code, bounds or box have changed")
        if found.change and not accept_changes:
            raise PssopError(
                f"the study was begun with a different problem named {problem.name!r}: "
                f"{found.change}. Undo that, or choose another folder or another name= for it; "
                f"{_IF_HARMLESS}"
            )
        if found.change:
            accepted.append(f"the problem {problem.name}")
        if found.doubt:
            warnings.warn(
                f"{problem.name} is taken to be the problem that the study began with, but "
                f"{found.doubt}",
                stacklevel=3,
            )
        if found.change or key not in signatures or not signatures[key].answers:
            signatures[key] = now
    return signatures, accepted


def _had_its_digest(folder: StudyFolder, stored: Settings, problem: SearchProblem) -> bool:
    """Whether a problem, or a copy of it, has the digest that a study of format 3 stored.

    Such a study knows a problem only by that digest, which it may have taken of a copy.
    """
    key = stored.instances[problem.name]
    digests = (problem.fingerprint, copied(problem).fingerprint)
    return stored.digests.get(key, folder.instance(key).fingerprint) in digests


def with_study_boxes(
    folder: StudyFolder, stored: Settings | None, instances: list[AnyInstance], pilots: Pilots
) -> list[AnyInstance]:
    """Copy each of the user's problems, with the box that the study has for it, or a new one."""

    def boxed(problem: SearchProblem) -> AnyInstance:
        key = stored.instances.get(problem.name) if stored else None
        if key is None or not runs_user_code(known := folder.instance(key)):
            return pilots.boxed_copy(problem)
        old, new = known.front, problem.front
        if old is not None and new is not None and not np.array_equal(old, new):
            warnings.warn(
                f"the reference front of {problem.name} has changed, so IGD and IGD+ change for "
                "all its runs; the hypervolume keeps the box that the study began with",
                stacklevel=4,
            )
        return copied(problem).replace(box=known.box, identity=known.identity)

    return [boxed(each) if runs_user_code(each) else each for each in instances]


def check_budget(folder: StudyFolder, instances: list[AnyInstance], is_replaced: bool) -> None:
    """Refuse to mix runs on the instances' own budgets with runs on one that `is_replaced`.

    The settings alone cannot tell, as a study that was given no budget stores the default one.
    """
    stored = folder.settings()
    known = {name: folder.instance(key) for name, key in stored.instances.items()}
    replaced = {name for name, each in known.items() if not each.evaluations}
    was_replaced = any(as_problem(known[name]).has_usual_budget for name in replaced)
    if is_replaced and len(replaced) < len(known):
        began, advice = "each instance's own budget of evaluations", "Give it no other"
    elif not is_replaced and any(
        each.evaluations and (was_replaced or each.name in replaced) for each in instances
    ):
        began = f"evaluations={stored.evaluations}" if stored.evaluations else "a time limit"
        began, advice = f"{began}, not each instance's own budget", "Give that again"
    else:
        return
    raise PssopError(f"the study was begun with {began}. {advice}, or choose another folder")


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
    """Return a digest of the shops in the files that `source` names.

    Return None if it names no file that can be read, as other names always mean the same shops.
    """
    listed = source if isinstance(source, list) else [source]
    names = [name for name in listed if isinstance(name, str)]
    if not any(map(names_a_file, names)):
        return None
    try:
        shops = stored_source(names)
    except InstanceError:  # raised again, if anything is still to be learned from it
        return None
    return digest(" ".join(map(instance_key, shops))) if isinstance(shops, list) else None
