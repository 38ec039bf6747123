"""Draw the result of the README's example."""

import doctest
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent

text = (HERE.parent / "README.md").read_text(encoding="utf-8")
*setup, last = doctest.DocTestParser().get_examples(text)
names: dict[str, Any] = {}
exec("".join(x.source for x in setup) + f"result = {last.source}", names)  # noqa: S102
top, _ = names["result"].plot()
top.figure.savefig(HERE / "example.png", dpi=110)
