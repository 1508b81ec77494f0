"""Every public name has a NumPy-style docstring that is complete, and its examples give what they show."""

import dataclasses
import doctest
import inspect
import re
from functools import cached_property

import pytest

import perishable as pr
from perishable.scenarios.history import read_history
from perishable.scenarios.tables import read_table

PUBLIC = {name: getattr(pr, name) for name in pr.__all__} | {"read_history": read_history, "read_table": read_table}
FUNCTIONS = [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)]
TOO_SLOW_TO_RUN = {"reproduce"}  # test_reproduce.py computes the study once
HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
ENTRY = re.compile(r"^(\*{0,2}\w+(?:, \w+)*)(?: : .*)?\n    +\S", re.MULTILINE)  # names, a type, then what they mean


def sections(thing):
    """By heading, with the summary under "". An inherited docstring does not count."""
    summary, *rest = HEADING.split(inspect.cleandoc(thing.__doc__ or ""))
    return {"": summary} | dict(zip(rest[::2], rest[1::2], strict=True))


def described(thing, *headings):
    entries = [entry for heading in headings for entry in ENTRY.findall(sections(thing).get(heading, ""))]
    return {name.lstrip("*") for entry in entries for name in entry.split(", ")}


def public(names):
    return {name for name in names if not name.startswith("_")}


def given_to(thing):
    """The parameters, keys or fields."""
    if hasattr(thing, "model_fields"):
        return set(thing.model_fields)
    if dataclasses.is_dataclass(thing):
        return public(field.name for field in dataclasses.fields(thing))
    if inspect.isclass(thing) and not issubclass(thing, tuple) and not inspect.isfunction(thing.__init__):
        return set()  # it is made as a built-in class is
    return set(inspect.signature(thing).parameters)


def bare_properties(thing):
    """Those of a result that have no docstring of their own."""
    members = inspect.getmembers(thing, lambda member: isinstance(member, property | cached_property))
    return public(name for name, member in members if not member.__doc__) if dataclasses.is_dataclass(thing) else set()


def faults(thing):
    summary = sections(thing)[""].strip()
    found = (
        [] if summary and not summary.startswith(f"{thing.__name__}(") else ["no summary"]
    )  # dataclasses make one up
    named = described(thing, "Parameters", "Attributes")
    found += [f"{name} is not described" for name in sorted((given_to(thing) | bare_properties(thing)) - named)]
    if inspect.isfunction(thing) and inspect.getfullargspec(thing).varkw:
        return found
    return found + [f"{name} does not exist" for name in sorted(described(thing, "Parameters") - given_to(thing))]


@pytest.mark.parametrize("name", PUBLIC)
def test_each_parameter_key_and_attribute_is_described(name):
    assert faults(PUBLIC[name]) == []


def test_an_incomplete_docstring_is_caught():
    def function(kept, unexplained, forgotten):
        """Mentions `forgotten` in passing.

        Parameters
        ----------
        kept, gone : int
            Their meaning.
        unexplained : int
        """

    @dataclasses.dataclass
    class Result:
        cost: float

    assert faults(function) == ["forgotten is not described", "unexplained is not described", "gone does not exist"]
    assert faults(Result) == ["no summary", "cost is not described"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_has_an_example_that_calls_it(name):
    examples = doctest.DocTestParser().get_examples(sections(PUBLIC[name]).get("Examples", ""))
    calls = [example for example in examples if f"{name}(" in example.source]
    assert calls
    assert name in TOO_SLOW_TO_RUN or not any(example.options.get(doctest.SKIP) for example in calls)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if ">>>" in (thing.__doc__ or "")])
def test_the_examples_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(examples, out=report.append)
    assert not outcome.failed, "".join(report)
