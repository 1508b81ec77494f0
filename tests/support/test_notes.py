import json
import pickle

import pytest

from perishable.support.notes import Note, Weight, argument, heaviest_first, spelled_with, with_flags

FLAGS = {
    "column": "--column",
    "each_item": "--each-item",
    "unit_size": "--unit-size",
    "where": "--where",
    "stock": "--stock",
    "overrides": "--set",
    "exact=False": "--no-exact",
}


def test_a_note_is_a_string_to_programs_and_keeps_its_code_between_processes():
    note = Note("rows-skipped", "Skipped 3 rows.", Weight.CAUTION, "history")
    assert json.dumps([note]) == '["Skipped 3 rows."]'
    sent = pickle.loads(pickle.dumps(note))
    assert (sent, sent.code, sent.weight, sent.key) == ("Skipped 3 rows.", "rows-skipped", Weight.CAUTION, "history")


def test_warnings_come_first_and_each_note_once():
    notes = [Note("a", "A."), "Plain.", Note("w", "W.", Weight.WARNING), Note("b", "B."), Note("a", "A.")]
    assert heaviest_first(notes) == ["W.", "Plain.", "A.", "B."]


@pytest.mark.parametrize(
    ("named", "in_python", "as_flag"),
    [
        (argument("column"), "`column=`", "--column"),
        (argument("column", "sold"), "`column='sold'`", "--column sold"),
        (argument("column", "units sold"), "`column='units sold'`", "--column 'units sold'"),
        (argument("each_item", True), "`each_item=True`", "--each-item"),
        (argument("unit_size", 10), "`unit_size=10`", "--unit-size 10"),
        (argument("where", "store=1"), "`where='store=1'`", "--where store=1"),
        (argument("where", ["a=1", "b=x y"]), "`where=['a=1', 'b=x y']`", "--where a=1 --where 'b=x y'"),
        (argument("stock", [3, 5]), "`stock=[3, 5]`", "--stock 3,5"),
        (argument("overrides", {"run.seed": 2}), "`overrides={'run.seed': 2}`", "--set run.seed=2"),
        (argument("exact", False), "`exact=False`", "--no-exact"),
        (argument("processes"), "`processes=`", "`processes=`"),
    ],
)
def test_each_face_names_an_argument_in_its_own_way(named, in_python, as_flag):
    assert named == in_python
    assert with_flags(f"Give {named}.", FLAGS) == f"Give {as_flag}."


def test_flags_are_shown_only_while_a_command_runs_and_a_note_keeps_its_code():
    note = Note("doubt", f"Give {argument('column')}.", Weight.WARNING)
    with spelled_with(FLAGS):
        worded = with_flags(note)
    assert (worded, worded.code, worded.weight) == ("Give --column.", "doubt", Weight.WARNING)
    assert with_flags(note) == "Give `column=`."
