"""Running a function on an environment, wrappers included, in a `SubprocVecEnv`'s worker.

SB3 has no call for this. `get_attr` and `env_method` reach an attribute of some layer, but never
pass the outermost wrapper to a function, and an environment does not know what wraps it. Nor can
the wrappers be fetched as they are: a `Monitor`'s open file cannot be pickled.

The exception is `env_is_wrapped(x)`. The worker answers it with `isinstance(wrapper, x)`, from the
outermost wrapper inwards, and Python passes that wrapper to the `__instancecheck__` of `x`.
"""

from collections.abc import Callable
from typing import Any

from stable_baselines3.common.vec_env import SubprocVecEnv

_RESULT = "pssop_worker_result"  # an attribute of the innermost environment


def call_on_first_env(vector: SubprocVecEnv, function: Callable[[Any], Any]) -> Any:
    """Return `function(env)` for the first worker. The function and its result must pickle."""
    request: Any = _CallRequest(function)
    has_wrappers = vector.env_is_wrapped(request, 0)[0]
    if not has_wrappers:  # so nothing was called, but a bare environment can be fetched
        return function(vector.get_attr("unwrapped", 0)[0])
    result = vector.get_attr(_RESULT, 0)[0]
    if isinstance(result, Exception):
        raise result
    return result


class _CallRequest:
    """A function sent in place of a wrapper class. `get_attr` then fetches its result."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def __instancecheck__(self, outermost: Any) -> bool:
        try:
            result = self._function(outermost)
        except Exception as error:  # raised here, it would end the worker
            result = error
        setattr(outermost.unwrapped, _RESULT, result)
        return True  # ends the worker's search at this wrapper
