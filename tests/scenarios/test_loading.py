import json
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import perishable as pr
from helpers import FORECASTS, PROCESSES, command

# Format 1 is released: this file must open in every later version.
FORMAT_1 = """\
format = 1
name = "Café"
[system]
lifetime = 2
unmet = "lost"
capacity = [4, inf, 0]
lead_time = 1
issuing = 0.5
case_pack = 2
arrival_life = [0.25, 0.75]
initial_stock = [1]
[costs]
holding = 1
shortage = 10
outdating = 20
ordering = 2
fixed_order = 3
salvage = 1
discount = 0.9
hold_expiring = false
[demand]
kind = "uniform"
low = 1
high = 3
[run]
horizon = 3
replications = 20
seed = 4
confidence = 0.9
start_date = 2026-01-05
[[policies]]
kind = "look-ahead"
name = "LA"
holding_periods = 1
[[policies]]
kind = "s-S"
level = [4, 6]
reorder_point = 2
[[stress]]
name = "More"
demand = { kind = "poisson", mean = 3 }
"""


@pytest.mark.filterwarnings("ignore:.*read as cp1252")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_format_1_opens_whole(tmp_path, encoding):
    (file := tmp_path / "mine.toml").write_text(FORMAT_1, encoding, newline="\r\n")
    assert pr.load(file).as_table() == tomllib.loads(FORMAT_1)


@pytest.mark.parametrize("name", pr.examples().index)
def test_an_example_can_be_saved_and_loaded(tmp_path, name):
    (file := tmp_path / "mine.toml").write_text(pr.examples(name))
    assert pr.load(file) == pr.load(name) == pr.load(pr.load(name).as_table())


def test_files_are_relative_to_the_scenario(tmp_path):
    (file := tmp_path / "mine.toml").write_text(FORMAT_1 + '[[policies]]\nkind = "table"\nfile = "orders.csv"', "utf-8")
    assert pr.load(file).files == [tmp_path / "orders.csv"]


def test_overrides_reach_every_key():
    overrides = {
        "demand.mean": 4,
        "demand.kind": "poisson",
        "system.unmet": "lost",
        "policies[1].holding_periods": 2,
        "system.capacity": [3, float("inf")],
    }
    loaded = pr.load("thesis-backlog", overrides)
    assert (loaded.demand, loaded.system.unmet, loaded.policies[1].holding_periods) == (pr.Poisson(mean=4), "lost", 2)
    assert pr.load(loaded, {"costs.holding": 3}).system.capacity == (3, float("inf"))


def test_a_value_on_the_command_line_is_toml_or_else_plain_text():
    settings = ["system.capacity=[3, inf]", "system.unmet=lost", "policies=[{kind='base-stock', level=50}]"]
    words = ["order", "thesis-backlog", "--policy", "base-stock", "--json", *(f"--set={each}" for each in settings)]
    assert [json.loads(command(*words, "--period", period).stdout)["order"] for period in (1, 2)] == [3, 50]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("costs.holdng=2", "costs.holdng: unknown key. Did you mean 'holding'?"),
        ("cost.holding=2", "cost: unknown key. Did you mean 'costs'?"),
        ("costs={holding=1}", "costs.shortage: this key is required"),
        ("costs.holding=-1", "costs.holding: must be greater than or equal to 0"),
        ("costs.holding=nan", "costs.holding: must be a finite number"),
        ("costs.holding=true", "costs.holding: must be a number"),
        ("costs.hold_expiring=2", "costs.hold_expiring: must be a valid boolean"),
        ("costs.salvage=1", "costs.salvage: discount * salvage, 1, exceeds"),
        ("system.lifetime=2.5", "system.lifetime: must be a whole number"),
        ("system.lifetime=1001", "system.lifetime: must be less than or equal to 1000"),
        ("system.lead_time=1000000000", "system.lead_time: must be less"),
        ("system.unmet=lose", "system.unmet: must be 'backlog' or 'lost'"),
        ("system.issuing=LIFO", "system.issuing: 'LIFO' is no way to issue. Did you mean 'lifo'?"),
        ("system.capacity=[]", "system.capacity: a list that repeats needs"),
        ("system.arrival_life=[0.5, 0.5]", "system.arrival_life: must have length 3"),
        ("system.arrival_life=[0.5, 0.5, 0.5]", "system.arrival_life: must sum to 1"),
        ("system=3", "system: must be a table"),
        ("demand.kind=poison", "demand.kind: 'poison' is not a kind that fits here. Did you mean 'poisson'?"),
        ("demand.high=0", "demand.high: must be at least `low`"),
        ("demand={kind='poisson', mean=1e9}", "demand.mean: must be less"),
        ("demand={kind='gamma', mean=3}", "demand.cv: give either `cv` or `sd`"),
        ("demand={kind='negative-binomial', mean=3, variance=2}", "demand.variance: must exceed the mean"),
        ("demand={kind='seasonal', cycle=[{kind='poisson'}]}", "demand.cycle[0].mean: this key is required"),
        (
            "demand={kind='markov', states=[{kind='poisson', mean=1}], transitions=[[0.5]]}",
            "demand.transitions[0]: must sum to 1",
        ),
        ("demand={kind='autoregressive', mean=9e5, sd=9, correlation=0}", "demand.mean: "),
        ("run.horizon=forever", "run.horizon: must be a number of periods or 'long-run'"),
        ("run.horizon=10000000000", "run.horizon: must be from 1 to 1,000,000,000"),
        ("run.replications=0", "run.replications: must be greater"),
        ("run.periods=9", "run.periods: is only for horizon = 'long-run'"),
        ("run={horizon=1000000000, replications=100000000}", "run.replications: "),
        ("policies.7.name=x", "policies.7.name: '7' is not an index"),
        ("policies.1.holding_periods=4", "policies[1].holding_periods: must be at most the lifetime"),
        ("policies=[{kind='ewa', name='a'}, {kind='ewa', name='a'}]", "policies: each name must be unique"),
        ("policies=[{kind='weighted-stock', weights=[1]}]", "policies[0].weights: must have length 2"),
        ("policies=[{kind='rollout', base={kind='optimal'}}]", "policies[0].base: a rollout can't build on 'optimal'"),
        ("stress=[{name='a', arrival_life=[1]}]", "stress[0].arrival_life: must have length 3"),
        ("format=2", "format: this scenario has format 2"),
        ("name=" + "[" * 2000, "nest at most"),
        ("holding", "--set: needs KEY=VALUE"),
    ],
)
def test_bad_input_exits_2_and_names_the_key(setting, message):
    result = command("compare", "thesis-backlog", "--set", setting)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"system.capacity": [9, 0]}, "system.capacity: the mean capacity, 4.5, does not exceed"),
        ({"policies.1.forced_shortage": "slack"}, "forced_shortage: 'slack' can be endless"),
    ],
)
def test_long_runs_without_an_answer_are_refused(overrides, message):
    with pytest.raises(pr.InputError, match=message):
        pr.compare(pr.load("thesis-backlog", {"run.horizon": "long-run"} | overrides))


@pytest.mark.parametrize(
    "text",
    ["a" + ".a" * 200_000 + " = 1", "a = " + "[" * 50 + "]" * 50, "a = " + "9" * 5000, "#" * 5_000_000, "[system"],
)
def test_absurd_files_are_refused(tmp_path, text):
    (file := tmp_path / "mine.toml").write_text(text)
    with pytest.raises(pr.InputError, match=r"nest at most|too many digits|limit|not valid TOML"):
        pr.load(file)


def assert_result_or_refusal(*words):
    result = command(*words, "--json")
    assert result.exit_code in (0, 2), result.stderr
    assert json.loads(result.stdout) if result.exit_code == 0 else result.stderr.splitlines()[-1].startswith("Error: ")


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 700),
            st.integers(0, 12),
            st.binary(max_size=2) | st.sampled_from([b"[", b'"', b"=", b"\n", b"-", b".5"]),
        ),
        max_size=2,
    )
)
def test_a_damaged_file_gives_a_result_or_exit_2(tmp_path_factory, edits):
    data = FORMAT_1.encode()
    for place, cut, insert in edits:
        data = data[:place] + insert + data[place + cut :]
    (file := tmp_path_factory.getbasetemp() / "damaged.toml").write_bytes(data)
    assert_result_or_refusal("trace", file, "--periods", 1)


def keys_of(value, path=""):
    yield path.lstrip(".")
    entries = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, entry in entries:
        yield from keys_of(entry, f"{path}.{key}")


ODD_VALUES = [
    "0",
    "-1",
    "1",
    "0.5",
    "1e-320",
    "1e300",
    "inf",
    "nan",
    "9" * 30,
    "''",
    "'x'",
    "true",
    "[]",
    "[[]]",
    "[0]",
    "{}",
    "2026-01-01",
]


@pytest.mark.slow
@settings(max_examples=300)
@given(st.sampled_from([*PROCESSES.values(), FORECASTS]), st.sampled_from(ODD_VALUES), st.data())
def test_an_odd_value_in_any_key_gives_a_result_or_exit_2(tmp_path_factory, demand, value, data):
    import tomli_w

    tables = tomllib.loads(FORMAT_1) | {"demand": demand}
    (file := tmp_path_factory.getbasetemp() / "odd.toml").write_text(tomli_w.dumps(tables), "utf-8")
    key = data.draw(st.sampled_from(list(keys_of(tables))[1:]))
    assert_result_or_refusal("compare", file, "--set", f"{key}={value}")
