"""Messages are put into the words of their caller."""

import ast
import pickle
import string

import pytest

from helpers import PROJECT, falling, write
from histgof import HistgofError, check
from histgof._check.cli import main
from histgof._errors import message_of
from histgof._messages import Message


@pytest.mark.parametrize(
    ("option", "for_check", "for_command"),
    [
        ("yields=True", "yields=True", "--yields"),
        ("noise='jobs'", "noise='jobs'", "--noise jobs"),
        ("max_bins=", "the argument max_bins", "--max-bins"),
        ("values=True", "the argument values", "--values"),
        ("mask", *["mask in the configuration"] * 2),
        ("unweighted=True", *["unweighted = true in the configuration"] * 2),
    ],
)
def test_options(option, for_check, for_command):
    message = Message("outer", "{inner}", inner=Message("inner", f"`{option}`"))
    texts = [message.text(x) for x in ("gof", "check", "command")]
    assert texts == [option, for_check, for_command]


def test_users_text_stays_text():
    text = "`yields=True` {0.__class__} {"
    assert Message("x", "{name}", name=text).text("command") == text


def test_an_error_keeps_its_message_across_processes():
    error = pickle.loads(pickle.dumps(HistgofError(Message("x", "Use `sum=True`."))))
    assert error.args == ("Use sum=True.",)
    assert message_of(error).text("command") == "Use --sum."


def test_each_caller_reads_its_own_words(tmp_path, capsys):
    path = write(tmp_path / "a.root", {"h": falling(1)})
    with pytest.raises(HistgofError, match=r"^identical=True needs"):
        check(path, identical=True)
    assert main(["check", path, "--identical"]) == 2
    assert "--identical needs" in capsys.readouterr().err


def test_every_template_gets_its_arguments():
    calls = [
        node
        for path in (PROJECT / "src").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", "") == "Message"
        and isinstance(node.args[1], ast.Constant)
    ]
    assert len(calls) > 80
    for call in calls:
        fields = {x[1] for x in string.Formatter().parse(call.args[1].value) if x[1]}
        assert fields == {x.arg for x in call.keywords}, ast.unparse(call)
