"""A pymoo problem that declares an output, and never sets it."""

import pytest
from pymoo.core.problem import Problem as PymooProblem

from pssop_gym import solve
from tests.support import SMALL


class Forgetful(PymooProblem):
    def __init__(self, forgotten, elementwise):
        super().__init__(2, 2, 1, 1, xl=0, xu=1, elementwise=elementwise)
        self.forgotten = forgotten

    def _evaluate(self, x, out):
        values = {"F": x, "G": -x[..., 0], "H": 0 * x[..., 0]}
        out.update({key: value for key, value in values.items() if key != self.forgotten})


@pytest.mark.parametrize("elementwise", [False, True])
@pytest.mark.parametrize("forgotten", ["F", "G", "H", None])
def test_the_output_that_is_never_set_is_named(forgotten, elementwise, recwarn):
    solve(Forgetful(forgotten, elementwise), **SMALL)
    if forgotten:
        assert f'never set out["{forgotten}"]' in str(recwarn.pop(UserWarning).message)
    else:
        assert not recwarn
