import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pssop_gym import InstanceStream, PssopError, decode, evaluate
from tests.support import check_schedule, plain_decode, shop, shops

KEYS = st.floats(0, 1) | st.sampled_from([0.0, 0.5, 0.5 + 1e-12, 1.0])


def agrees_with_twin(instance, keys):
    schedule = decode(instance, keys)
    assert {(o.job, o.step): o[2:5] for o in schedule.operations} == plain_decode(instance, keys)
    assert evaluate(instance, [keys]).tolist() == [[schedule.makespan, schedule.penalty]]
    check_schedule(instance, schedule)
    assert schedule.makespan >= instance.box.lower_bound


def test_the_papers_encoding_example():
    instance = shop(*([{"M": 1}] * n for n in (3, 3, 4)))
    schedule = decode(instance, (0.10, 0.42, 0.58, 0.15, 0.29, 0.81, 0.23, 0.36, 0.77, 0.93))
    order = [int(o.job[1]) for o in sorted(schedule.operations, key=lambda o: o.start)]
    assert order == [1, 2, 3, 2, 3, 1, 1, 3, 2, 3]


@settings(max_examples=200)
@given(shops(), st.data())
def test_decoding_agrees_with_its_plain_twin(instance, data):
    d = instance.operation_count
    agrees_with_twin(instance, data.draw(st.lists(KEYS, min_size=d, max_size=d)))


@pytest.mark.parametrize("jobs", [14, 15, 200])
@pytest.mark.parametrize(
    "spread",
    [
        lambda u: u,
        lambda u: u.round(1),
        lambda u: 0 * u,
        lambda u: u.round(1) * 0.9 + u[::-1] * 1e-13,
        lambda u: 2.0 ** (-1074 * u),
        lambda u: u * 1e-320,
        lambda u: np.where(u < 0.5, -0.0, np.where(u < 0.8, 0.0, u**40)),
    ],
)
def test_keys_may_tie_or_cluster(jobs, spread):
    instance = InstanceStream(jobs=jobs)[1]
    agrees_with_twin(instance, spread(np.random.default_rng(0).random(instance.operation_count)))


def test_fractional_ends_tie_exactly_and_go_to_the_first_machine():
    instance = shop([{"A": 0.1}], [{"B": 0.3, "A": 0.2}], machines=("A", "B"))
    assert decode(instance, [0, 1]).operations[1][2:5] == ("A", 0.1, 0.3)


def test_durations_off_any_grid_keep_their_digits():
    instance = shop([{"A": np.pi}, {"A": np.e}])
    assert evaluate(instance, [0, 0])[0] == pytest.approx(np.pi + np.e, rel=1e-13)


def test_evaluate_leaves_its_input_alone_and_takes_any_layout():
    instance = InstanceStream()[0]
    keys = np.random.default_rng(0).random((62, 5)).T
    keys.flags.writeable = False
    copy = keys.copy()
    assert (evaluate(instance, keys) == evaluate(instance, copy)).all()
    assert (keys == copy).all()
    assert evaluate(instance, keys[:0]).shape == (0, 2)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ([[0.5]], r"shape \(k, 2\)"),
        ([[0, np.nan]], "NaN"),
        ([[0, 1.5]], r"\[0, 1\]"),
        ("ab", "numbers"),
    ],
)
def test_bad_keys_are_refused(keys, cause):
    with pytest.raises(PssopError, match=cause):
        evaluate(shop([{"A": 1}] * 2), keys)
