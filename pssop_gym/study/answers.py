"""Recognising a user's problem by its answers.

A digest of code cannot see a data file, the environment or a library's state. So a study keeps a
*signature* of each problem: what it answers at a few fixed points, and a digest of its source.
"""

import random
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pssop_gym.general.problem import Problem
from pssop_gym.kernels.jit import Floats
from pssop_gym.own.identity import fingerprint, source_digest
from pssop_gym.runtime.generators import borrowed_generators
from pssop_gym.search.checking import checked
from pssop_gym.search.problem import FAILED, SearchProblem
from pssop_gym.study.settings import Signature
from pssop_gym.study.tasks import describe

POINTS = 8
_SEED = 20_000_004
_ROUNDING = 1e-9  # the share of an answer by which two machines may disagree on it
_BEYOND_NOISE = 3  # times the largest difference that was seen between two calls


@dataclass(frozen=True)
class Probe:
    """The task of scoring the fixed points twice. It runs where the study's runs are made."""

    key: str
    problem: SearchProblem

    def __call__(self) -> Floats | str:
        """Return the answers by (call, point, objective or constraint), or an error's text."""
        draw = random.Random(_SEED).random  # whose numbers no version of Python changes
        points = np.array([[draw() for _ in range(self.problem.n_var)] for _ in range(POINTS)])
        try:
            answers = np.array([self._score(points), self._score(points)])
        except Exception as error:  # the runs will fail too, and report it
            return describe(error)
        return np.where(np.abs(answers) < FAILED, answers, FAILED)

    def _score(self, points: Floats) -> Floats:
        problem = self.problem
        with borrowed_generators(_SEED):  # so noise from the global generators repeats itself
            if not isinstance(problem, Problem):
                return np.hstack(checked(problem).scorer()(points))
            # A scorer would hide by how much a constraint is kept, which tells of a change too.
            return np.hstack(problem._caller()(problem.bounds.variables(points)))


class Verdict(NamedTuple):
    """How a problem compares with its stored signature. Both texts are empty if they agree."""

    change: str = ""  # why it is another problem
    doubt: str = ""  # why it may be another


def signature_of(problem: SearchProblem, scored: Floats | str) -> Signature:
    """Build a problem's signature from the problem and the outcome of its `Probe`."""
    written: Any = problem.identity
    values = ""
    if isinstance(problem, Problem):
        written = [source_digest(problem.function), *problem._settings()]
        values = fingerprint(problem.function)
    if isinstance(scored, str):
        return Signature(fingerprint(written), values, [], [])
    noise = _gaps(*scored).max(axis=0)
    return Signature(fingerprint(written), values, scored[0].tolist(), noise.tolist())


def verdict(stored: Signature, now: Signature, scored: Floats | str) -> Verdict:
    """Compare a problem, given its signature and its `Probe`'s outcome, with what was stored."""
    if now.source != stored.source:
        return Verdict(change="its code, bounds or box have changed")
    if not stored.answers:
        return Verdict(doubt="it could not be scored when the study began")
    if isinstance(scored, str):
        return Verdict(change=f"it now fails at points that it could score before ({scored})")
    if _answers_otherwise(np.array(stored.answers), np.array(stored.noise), scored):
        return Verdict(
            change=f"its answers at {POINTS} stored points have changed, so something that it "
            "reads has, such as a value, a file or an environment variable; noise behind a cache "
            "looks the same"
        )
    if any(stored.noise):
        return Verdict(doubt="it is noisy, so its answers show only a change beyond the noise")
    if now.values != stored.values:
        return Verdict(
            doubt=f"values that it holds have changed, though its answers at {POINTS} stored "
            "points have not"
        )
    return Verdict()


def _answers_otherwise(stored: Floats, noise: Floats, scored: Floats) -> bool:
    """Whether the answers differ from the stored ones.

    A column without noise must agree at every point, and a noisy one roughly, at most points.
    """
    if scored[0].shape != stored.shape:
        return True
    gaps = _gaps(scored, stored).min(axis=0)  # a call that fails by chance is no change
    is_beyond_noise = np.median(gaps, axis=0) > _BEYOND_NOISE * noise
    return bool(np.where(noise > 0, is_beyond_noise, gaps.any(axis=0)).any())


def _gaps(a: Floats, b: Floats) -> Floats:
    return np.where(np.isclose(a, b, rtol=_ROUNDING, atol=0), 0.0, np.abs(a - b))
