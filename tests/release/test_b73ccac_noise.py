"""Release b73ccac's verdicts with learned noise. Its p-values, from an F test, are not kept."""

from release import calls_b73ccac as calls
from release.pinning import each_answer

# With --yields, the release took jobs a fifth of the others' size for noise, and passed them.
CORRECTED = {("jobs", 0), ("jobs", 8)}


def verdicts(answer):
    return [answer[0], *(x for x in answer[1:] if isinstance(x, str) and ":" in x)]


@each_answer(calls.NOISE_ANSWERS)
def test_verdicts(kind, seed, expected):
    found, released = verdicts(calls.answer(kind, seed)), verdicts(expected)
    if (kind, seed) not in CORRECTED:
        assert found == released
        return
    assert found[0] == 1
    assert str(found).count(" fail") > str(released).count(" fail")
