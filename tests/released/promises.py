"""What the installed `perishable` offers to programs, as plain lists of words.

Run at a release, with that release's Python, this writes the record that later versions are held to:

    python tests/released/promises.py > tests/released/VERSION.json
"""

import inspect
import json
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import typer
from typer.testing import CliRunner

import perishable as pr
from perishable import gym
from perishable.cli.main import app
from perishable.scenarios.history import read_history
from perishable.scenarios.tables import read_table

STORED = Path(__file__).parent / "stored"
METHODS = {"Scenario": ("replace", "as_table"), "Shelf": ("discard", "add")}
# What a subclass gives, as the manual and the docstrings tell it to.
HOOKS = ("_decide", "_pmf")


def is_settings(thing):
    return hasattr(thing, "model_fields")


def exported():
    return {name: getattr(pr, name) for name in pr.__all__}


def names():
    """Each name, with the classes that an `except` or `isinstance` may rely on."""

    def bases(thing):
        ancestors = thing.__mro__[1:-1] if inspect.isclass(thing) and not is_settings(thing) else ()
        return [each.__name__ for each in ancestors if each.__module__ == "builtins" or each.__name__ in pr.__all__]

    return {name: bases(thing) for name, thing in exported().items()}


def signature(function):
    """Every way to give an argument: `name=default` by keyword, `2: name` by position."""
    words = []
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for place, each in enumerate(parameters, start=1):
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            words.append(f"{place}: {each.name}")
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            words.append("*" if each.kind is each.VAR_POSITIONAL else "**")
        elif each.kind is not each.POSITIONAL_ONLY:
            words.append(f"{each.name} (required)" if each.default is each.empty else f"{each.name}={each.default!r}")
    return words


def parameters():
    found = {name: thing for name, thing in exported().items() if inspect.isfunction(thing)}
    found |= {name: getattr(pr, name) for name in ("Estimate", "InputError", "Randomised", "State")}
    found |= {f"{name}.{each}": getattr(getattr(pr, name), each) for name in METHODS for each in METHODS[name]}
    found |= {"read_history": read_history, "read_table": read_table}
    return {name: signature(function) for name, function in found.items()}


def methods():
    """What each exported class offers to callers and subclasses, with the parameters of its methods."""

    def words(thing):
        ours = [each for each in thing.__mro__ if each.__module__.startswith("perishable")]
        declared = {
            name for each in ours for name in vars(each) if not name.startswith(("_", "model_")) or name in HOOKS
        }
        for name in sorted(declared):
            member = inspect.getattr_static(thing, name)
            if inspect.isfunction(member):
                yield from (f"{name}({word})" for word in signature(member))
            # A class method builds a result from the package's own objects, so no program has a use for it.
            if not isinstance(member, classmethod):
                yield name

    classes = {name: thing for name, thing in exported().items() if inspect.isclass(thing)}
    classes |= {f"gym.{name}": getattr(gym, name) for name in gym.__all__}
    constructors = {
        f"{each.__name__}()": signature(each.__init__) for each in (pr.Plan, gym.ShelfEnv, gym.ShelfVectorEnv)
    }
    return {name: list(words(thing)) for name, thing in classes.items()} | constructors


def settings():
    def keys(table):
        kind = [f"kind={table.kind!r}"] if hasattr(table, "kind") else []
        return kind + [
            f"{key} (required)" if field.is_required() else f"{key}={field.get_default(call_default_factory=True)!r}"
            for key, field in table.model_fields.items()
        ]

    return {name: keys(thing) for name, thing in exported().items() if is_settings(thing)}


def flags():
    def words(command):
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            state = " (required)" if each.required else f"={each.default!r}"
            if each in arguments:
                yield f"argument {arguments.index(each) + 1}{state}"
            else:
                # What may be repeated may also be given once.
                values = [""] if each.is_flag else [" VALUE...", " VALUE"] if each.multiple else [" VALUE"]
                yield from (f"{flag}{value}{state}" for flag in (*each.opts, *each.secondary_opts) for value in values)

    main = typer.main.get_command(app)
    return {name: list(words(command)) for name, command in {"perishable": main, **main.commands}.items()}


def json_keys(value, path=""):
    """Dotted paths, with `[]` for the entries of a list."""
    if isinstance(value, list):
        return sorted({key for entry in value for key in json_keys(entry, f"{path}[]")})
    if isinstance(value, dict):
        paths = {f"{path}.{key}".lstrip("."): entry for key, entry in value.items()}
        return sorted({key for path, entry in paths.items() for key in (path, *json_keys(entry, path))})
    return []


def attributes(value, path=""):
    """The public attributes under a result, with the parameters of methods and the columns of tables."""
    if isinstance(value, str):
        return set()
    if isinstance(value, pd.DataFrame):
        index = [f"{path} index {name}" for name in value.index.names if name]
        return {*index, *(f"{path}[{column!r}]" for column in value.columns)}
    if inspect.ismethod(value):
        return {f"{path}({word})" for word in signature(value)}
    if isinstance(value, Mapping):
        return {word for key, entry in value.items() for word in under(entry, f"{path}[{key!r}]")}
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        return {word for entry in value for word in attributes(entry, f"{path}[]")}
    if not type(value).__module__.startswith("perishable") or is_settings(type(value)):
        return set()
    public = [name for name in dir(value) if not name.startswith("_") or name == "__getitem__"]
    # A class method builds a result from the package's own objects, so no program has a use for it.
    public = [name for name in public if not isinstance(inspect.getattr_static(value, name), classmethod)]
    return {word for name in public for word in under(getattr(value, name), f"{path}.{name}".lstrip("."))}


def under(value, path):
    # Estimates are everywhere, and are listed once.
    return {path, f"{path} is an Estimate"} if isinstance(value, pr.Estimate) else {path, *attributes(value, path)}


def of_result(result):
    # What a result holds of another sort of result is listed under that one.
    inner = (".comparison.", ".trace.", "fit.")
    return sorted(word for word in attributes(result) if not any(part in word for part in inner))


# The keys of a fitted demand are those of its kind, and eight weeks hardly tell this one from a Poisson.
MODEL = "negative binomial by weekday"


def dairy_files(folder):
    """A shop of three items: its scenario, sales, stock and catalogue."""
    return [folder / "0.2.0" / name for name in ("dairy.toml", "sales.csv", "stock.csv", "items.csv")]


def commands(folder):
    """The JSON of each command but `reproduce`, which is slow, on small inputs in a copy of the stored folder."""
    shop, sales = folder / "shop.toml", folder / "sales.csv"
    dairy, sold, stock, items = dairy_files(folder)
    milk = folder / "0.2.0" / "milk.toml"
    lines = {
        "compare": [shop],
        "stress": [shop],
        "trace": [shop],
        "solve": [shop],
        "order": [shop],
        "fit": [sales, "--column", "sold", "--model", MODEL],
        "backtest": [shop, sales, "--column", "sold", "--orders-column", "ordered", "--model", MODEL],
        "sweep": [folder / "grid.toml", "--out", folder / "grid", "--workers", 1],
        "frontier": [shop, "--fill-rates", "0.6,0.7"],
        "compare --set targets.fill_rate=0.6": [shop],
        "fit --model adaptive": [sales, "--column", "sold"],
        "order --set system.lifetime=7 --set system.lead_time=1 --policy base-stock": [milk, "--stock-file", stock],
        "replenish": [dairy, sold, "--stock-file", stock, "--items", items, "--workers", 1],
        "backtest --each-item": [dairy, sold, "--items", items, "--workers", 1],
        "examples": [],
        "examples thesis-backlog": [],
    }
    printed = {
        name: CliRunner().invoke(app, [*name.split(), *map(str, words), "--json"], catch_exceptions=False).stdout
        for name, words in lines.items()
    }
    return {name: json_keys(json.loads(text)) for name, text in printed.items()}


def results(folder):
    shop, sales = folder / "shop.toml", folder / "sales.csv"
    dairy, sold, stock, items = dairy_files(folder)
    found = {
        "compare": pr.compare(shop),
        "stress": pr.stress(shop),
        "trace": pr.trace(shop),
        "solve": pr.solve(shop),
        "order": pr.order(shop),
        "fit": pr.fit(sales, column="sold", model=MODEL),
        "backtest": pr.backtest(shop, sales, column="sold", orders_column="ordered"),
        "sweep": pr.sweep(folder / "grid.toml", folder / "grid", workers=1),
        "frontier": pr.frontier(shop, fill_rates=[0.6, 0.7]),
        "replenish": pr.replenish(dairy, sold, stock, items=items, workers=1),
        "backtest each item": pr.backtest(dairy, sold, each_item=True, items=items, workers=1),
        "examples": pr.examples(),
    }
    found["Estimate"] = found["compare"].policies[0].versus_best
    found["State"], found["Shelf"] = shown_to_users_code(shop)
    found["InputError"] = pr.InputError("cause", "key")
    return {name: of_result(result) for name, result in found.items()}


def columns(folder):
    """The headings of the files that other programs read, each with its place."""
    dairy, sold, stock, items = dairy_files(folder)
    pr.replenish(dairy, sold, stock, folder / "orders.csv", items=items, workers=1)
    pr.backtest(dairy, sold, each_item=True, items=items, out=folder / "replays.csv", workers=1)
    headings = {name: pd.read_csv(folder / name).columns for name in ("orders.csv", "replays.csv")}
    return {name: [f"{place}: {each}" for place, each in enumerate(found, start=1)] for name, found in headings.items()}


def shown_to_users_code(scenario):
    states, shelves = [], []

    def policy(state):
        states.append(state)
        return 3

    def process(env, shelf):
        shelves.append(shelf)
        yield env.timeout(1)

    pr.trace(scenario, policy, processes=[process])
    return states[0], shelves[0]


def study(reproduction):
    return {"json": json_keys(reproduction.to_dict()), "result": of_result(reproduction)}


if __name__ == "__main__":
    record = {section.__name__: section() for section in (names, parameters, methods, settings, flags)}
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(shutil.copytree(STORED, Path(scratch, "stored")))
        record |= {section.__name__: section(copy) for section in (commands, results, columns)}
    print(json.dumps(record | {"study": study(pr.reproduce())}, indent=1))
