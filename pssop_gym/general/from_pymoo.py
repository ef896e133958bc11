"""pymoo's problems. Only `evaluate` is called: asking one for its front may download a file."""

import ast
import inspect
import sys
import warnings
from typing import Any

import numpy as np

from pssop_gym.checks.errors import InstanceError, MissingExtraError
from pssop_gym.kernels.jit import Floats

PREFIX = "pymoo:"
TOLERANCE = 1e-4  # within which an equality counts as kept, as in pymoo


def is_pymoo(given: object) -> bool:
    """Return whether `given` is a pymoo problem, or a name for one, without importing pymoo."""
    if isinstance(given, str):
        return given.startswith(PREFIX)
    module = sys.modules.get("pymoo.core.problem")
    return module is not None and isinstance(given, module.Problem)


class PymooFunction:
    """A pymoo problem, or its name, as a function with bounds."""

    def __init__(self, given: Any) -> None:
        self.problem = problem = _named(given) if isinstance(given, str) else given
        self.name = name = given if isinstance(given, str) else type(given).__name__
        if getattr(problem, "vars", None) is not None:
            raise InstanceError(
                f"{name} has pymoo's mixed variables (vars=), which are not supported; give it "
                "n_var, xl and xu, or write a Problem with integers="
            )
        if problem.xl is None or problem.xu is None or problem.n_var < 1:
            raise InstanceError(f"{name} needs n_var, and the bounds xl and xu")
        try:
            self.lower = np.broadcast_to(problem.xl, problem.n_var).copy()
            self.upper = np.broadcast_to(problem.xu, problem.n_var).copy()
        except ValueError:
            raise InstanceError(f"the bounds of {name} do not fit its n_var") from None
        self.n_obj, self.n_constr = problem.n_obj, problem.n_ieq_constr + problem.n_eq_constr
        kind = np.dtype(problem.vtype or float).kind
        self.vtype = {"i": int, "u": int, "b": bool}.get(kind, float)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a copy, which scores in a loop, as pymoo copies a problem without its workers."""
        from pymoo.core.problem import LoopedElementwiseEvaluation

        vars(self).update(state)
        runner = getattr(self.problem, "elementwise_runner", ...)
        is_pymoos = type(runner).__module__.partition(".")[0] == "pymoo"
        if runner is None or (is_pymoos and type(runner) is not LoopedElementwiseEvaluation):
            self.problem.elementwise_runner = LoopedElementwiseEvaluation()

    @property
    def loops(self) -> bool:
        """Whether the problem scores one candidate after another, so that a batch saves nothing."""
        runner = type(getattr(self.problem, "elementwise_runner", None)).__name__
        return bool(self.problem.elementwise) and runner == "LoopedElementwiseEvaluation"

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        try:
            out = self.problem.evaluate(x.astype(self.vtype, copy=False), return_as_dictionary=True)
        except Exception as error:
            excluded = getattr(self.problem, "exclude_from_serialization", None) or ()
            if lost := [name for name in excluded if getattr(self.problem, name, None) is None]:
                raise InstanceError(
                    f"a copy of {self.name} lacks {', '.join(lost)}, which its "
                    f"exclude_from_serialization names, and fails with {error!r}; each run of a "
                    "study has its own copy, so let the problem make that when it is called"
                ) from error
            raise
        if len(x) > 1:
            self._warn_of_unset(out)
        if out.get("X") is not None and not np.array_equal(out["X"], x):
            warnings.warn(
                f'{self.name} repairs its designs in out["X"], which is ignored: the variables of '
                "a result are those before the repair, so apply it to them again",
                stacklevel=2,
            )
        constraints = [out["G"] if self.problem.n_ieq_constr else np.empty((len(x), 0))]
        if self.problem.n_eq_constr:
            constraints.append(np.abs(out["H"]) - TOLERANCE)
        return out["F"], np.concatenate(constraints, axis=1)

    def _warn_of_unset(self, out: dict[str, Any]) -> None:
        """Warn of an output that may be unset. pymoo fills it with infinity, which may be meant."""
        for key, count in (("F", "n_obj"), ("G", "n_ieq_constr"), ("H", "n_eq_constr")):
            if (declared := getattr(self.problem, count)) and np.all(out[key] == np.inf):
                warnings.warn(
                    f'{self.name} declares {count}={declared}, but may never set out["{key}"]: it '
                    "is infinite for a whole batch, which is what pymoo gives where it is not set",
                    stacklevel=2,
                )
                return


def _named(text: str) -> Any:
    """Return the problem "pymoo:NAME" or "pymoo:NAME:ARGUMENTS", as in "pymoo:mw1:n_var=30"."""
    try:
        from pymoo.problems import get_problem
    except ModuleNotFoundError as error:
        raise MissingExtraError.of("pymoo", text) from error
    name, _, listed = text.removeprefix(PREFIX).partition(":")
    arguments, keywords = _arguments(text, listed)
    try:
        return get_problem(name, *arguments, **keywords)
    except Exception as error:  # pymoo raises no narrower kind
        reason = inspect.cleandoc(str(error)).replace("\n", " ") or type(error).__name__
        if isinstance(error, TypeError):
            reason += "; arguments follow a colon, as in pymoo:dascmop1:difficulty=5"
        raise InstanceError(f"{text}: {reason}") from error


def _arguments(text: str, listed: str) -> tuple[list[Any], dict[str, Any]]:
    """Parse the arguments in a problem's name. Only literals are read, so a name runs no code."""
    try:
        call: Any = ast.parse(f"problem({listed})", mode="eval").body
        if call.func.id == "problem":
            keywords = {each.arg: ast.literal_eval(each.value) for each in call.keywords}
            return [ast.literal_eval(each) for each in call.args], keywords
    except (SyntaxError, ValueError, TypeError, AttributeError):
        pass
    raise InstanceError(f"{text}: the arguments must be plain values, as in pymoo:mw1:n_var=30")
