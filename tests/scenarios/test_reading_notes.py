"""What the readers say: how much each note weighs, and how Python and the terminal name its remedy."""

from datetime import date, timedelta
from pathlib import Path

import pytest

import perishable as pr
from helpers import command
from perishable.scenarios.history import read_history


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(text):
    Path("sales.csv").write_text(text)
    return "sales.csv"


def days(count):
    return [date(2025, 6, 2) + timedelta(day) for day in range(count)]


def described(notes):
    return [(note.code, note.weight.name, note.key) for note in notes]


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        ("Report\n\ndate,n\n2025-06-02,1\n", {}, ("title-skipped", "DETAIL", "")),
        ("date,n\n13/06/2025,1\n", {}, ("date-order", "DETAIL", "date_order")),
        ("date,item,n\n2025-06-02,a,1\n2025-06-02,b,1\n", {"item": "a"}, ("rows-not-chosen", "DETAIL", "item")),
        ("date,n\n2025-06-02,1\n2025-06-04,1\n", {"missing": "zero"}, ("gaps-as-zero", "DETAIL", "missing")),
        ("date,n\n2025-06-02,1\n2025-06-04,1\n", {}, ("gaps-skipped", "CAUTION", "missing")),
        ("date,store,n\n2025-06-02,A,1\n2025-06-02,B,1\n", {}, ("series-added", "CAUTION", "where")),
        ("date,n\n2025-06-02,14\n", {"unit_size": 10}, ("rounded", "CAUTION", "unit_size")),
        ("date,n\n2025-06-02,1\n", {"date_order": "dmy"}, ("setting-ignored", "CAUTION", "date_order")),
        ("date,n\n2025-06-02,1\n2052-06-03,1\n", {}, ("long-gap", "WARNING", "")),
        ("n\n" + "2\n" * 9 + "18\n", {}, ("last-row-may-be-total", "WARNING", "")),
    ],
)
def test_a_note_has_a_code_a_weight_and_a_key(text, options, note):
    assert note in described(read_history(written(text), pr.HistorySource(**options)).notes)


def test_a_sound_history_of_two_months_has_only_details():
    file = written("date,sold\n" + "".join(f"{day},3\n" for day in days(56)))
    assert {note.weight.name for note in pr.History(file=file).notes} == {"DETAIL"}


def test_what_stops_a_command_is_a_warning_in_a_stored_scenario():
    file = written("date,Member number\n" + "".join(f"{day},{day.day}\n" for day in days(56)))
    with pytest.raises(pr.InputError, match="looks like an identifier"):
        pr.fit(file)
    warnings = [note for note in described(pr.History(file=file).notes) if "WARNING" in note]
    assert warnings == [("doubtful-reading", "WARNING", "column")]


def test_python_reads_the_argument_and_the_terminal_the_flag():
    file = written("date,store,sold\n" + "".join(f"{day},Old Town,3\n{day},Port,2\n" for day in days(3)))
    assert read_history(file).notes[0].endswith("To read one, set `where='store=Old Town'`.")
    assert "To read one, set --where 'store=Old Town'." in command("fit", file).stderr

    file = written("date,sold\n" + "".join(f"{day},3\n" for day in days(28)[::7]))
    with pytest.raises(pr.InputError, match="To plan in weeks, set `period_length='week'`"):
        pr.fit(file)
    assert "To plan in weeks, set --period-length week (the key `period_length`)." in command("fit", file).stderr
