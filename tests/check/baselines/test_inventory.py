"""What only all files together show."""

from histgof._check.baselines.inventory import Inventory
from histgof._check.compare.comparison import Comparison
from histgof._check.configuration.files import Source
from histgof._check.engine.task import Done, Task
from histgof._check.reading.contents import FileContents, FileInfo


def missing(*files, reference=None, modelled=""):
    inventory = Inventory()
    theirs = reference and FileContents(
        FileInfo("r"), dict.fromkeys(reference, "histogram"), {}
    )
    for number, names in enumerate(files):
        objects = {x: Comparison(number, "", x, has_model=x in modelled) for x in names}
        inventory.add(Done(Task(number, Source("", "")), FileInfo(""), objects, theirs))
    return [(x.number, x.name) for x in inventory.missing()]


def test_what_half_of_the_files_have_is_due():
    assert missing("abc", "ab", "a", "a") == [(2, "b"), (3, "b")]


def test_beside_a_reference_the_files_count_only_for_models():
    assert missing("abc", "a", reference="ad", modelled="c") == [
        (0, "d"),
        (1, "d"),
        (1, "c"),
    ]
