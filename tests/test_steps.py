"""Work that pauses between its steps."""

import numpy as np
import pytest

from histgof._steps import finish, in_turns


def counting(name, pauses, log):
    for step in range(pauses):
        log.append(f"{name}{step}")
        yield
    return name


def test_all_steps_at_once():
    log = []
    assert finish(counting("a", 3, log)) == "a"
    assert log == ["a0", "a1", "a2"]


def test_the_results_keep_their_order_whichever_ends_first():
    log = []
    work = [counting(*x, log) for x in (("a", 3), ("b", 0), ("c", 2))]
    assert in_turns(work) == ["a", "b", "c"]
    assert log == ["a0", "c0", "a1", "c1", "a2"]
    assert in_turns([]) == []


@pytest.mark.parametrize("run", [finish, lambda x: in_turns([x])[0]])
def test_infinities_are_allowed_only_meanwhile(run):
    def dividing(number):
        yield
        return np.float64(number) / 0

    with np.errstate(all="raise"):
        assert run(dividing(1)) == np.inf
        with pytest.raises(FloatingPointError, match="invalid"):
            run(dividing(0))
        assert set(np.geterr().values()) == {"raise"}


def test_a_test_within_a_test_restores_numpys_settings():
    def outer():
        yield
        return finish(counting("a", 1, []))

    before = np.geterr()
    assert finish(outer()) == "a"
    assert np.geterr() == before
