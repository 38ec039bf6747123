"""Release b73ccac's rows with learned noise."""

from release import calls_b73ccac as calls
from release.pinning import close_to, each_answer


@each_answer(calls.NOISE_ANSWERS)
def test_answers(kind, seed, expected):
    assert calls.answer(kind, seed) == close_to(expected)
