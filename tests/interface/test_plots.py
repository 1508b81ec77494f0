import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import perishable as pr
from perishable.analysis.evaluation.visits import visit
from perishable.html.charts.panels import label
from perishable.html.charts.shelf import Bins
from perishable.views.looks import looks_for

RULES = [pr.BaseStock(name="_high", level=8), pr.BaseStock(name="low", level=5)]
PNG = b"\x89PNG"


@pytest.fixture(scope="module")
def comparison():
    return pr.compare("thesis-backlog", RULES, replications=400)


def cells(axes):
    """A heat map's numbers by the names of their column and row."""
    across = {tick.get_position()[0]: tick.get_text() for tick in axes.get_xticklabels()}
    up = {tick.get_position()[1]: tick.get_text() for tick in axes.get_yticklabels()}
    return {(across[text.get_position()[0]], up[text.get_position()[1]]): text.get_text() for text in axes.texts}


def test_plots_are_figures_that_show_in_a_notebook_and_change_nothing_global(comparison):
    settings, had_pyplot = dict(matplotlib.rcParams.find_all("font|axes|svg")), "matplotlib.pyplot" in sys.modules
    plots = comparison.plots()
    assert list(plots) == ["costs", "differences", "parts", "service", "path", "orders"]
    assert all(isinstance(plot, Figure) and plot._repr_png_().startswith(PNG) for plot in plots.values())
    assert dict(matplotlib.rcParams.find_all("font|axes|svg")) == settings
    assert ("matplotlib.pyplot" in sys.modules) == had_pyplot


def test_several_plots_share_a_figure(comparison):
    assert [axes.get_xlabel() for axes in comparison.plot("costs", "path").axes] == ["Total cost", "Period", "Period"]


def test_an_unknown_plot_is_refused(comparison):
    with pytest.raises(pr.InputError, match="Did you mean 'costs'"):
        comparison.plot("cost")


def test_costs_are_drawn_with_their_intervals_and_exact_values(comparison):
    axes = comparison.plot("costs").axes[0]
    exact = [line.get_xdata()[0] for line in axes.lines if line.get_marker() == "|" and line.get_markersize() > 10]
    assert exact == [policy.exact.cost for policy in comparison.policies]
    for bar, policy in zip(axes.containers, comparison.policies, strict=True):
        cost = policy.simulated.cost
        assert bar.lines[0].get_xdata()[0] == cost.mean
        assert bar.lines[2][0].get_segments()[0][:, 0] == pytest.approx([cost.low, cost.high])


def test_parts_add_up_to_the_cost_with_a_credit_left_of_zero():
    result = pr.compare(pr.load("thesis-lost-sales", {"costs.ordering": 2, "costs.salvage": 1}), RULES, replications=50)
    parts = {bars.get_label(): bars[0] for bars in result.plot("parts").axes[0].containers}
    assert sum(bar.get_width() for bar in parts.values()) == pytest.approx(result["_high"].simulated.cost.mean)
    assert parts["Salvage"].get_x() == 0 > parts["Salvage"].get_width()


def test_a_policy_keeps_its_colour_and_marker(comparison):
    def looks(name):
        bars = comparison.plot(name).axes[0].containers
        return [(to_hex(bar.lines[0].get_color()), bar.lines[0].get_marker()) for bar in bars]

    assert looks("costs") == looks("differences") == looks("service")
    oldest = [to_hex(axes.containers[0][0].get_facecolor()) for axes in comparison.plot("path").axes]
    assert oldest == [colour for colour, _ in looks("costs")]


def test_a_hundred_policies_all_look_different():
    assert len({(look.colour, look.marker) for look in looks_for(map(str, range(100))).values()}) == 100


def test_a_legend_keeps_a_name_that_starts_with_an_underscore(comparison):
    assert [text.get_text() for text in comparison.plot("service").legends[0].get_texts()] == ["_high", "low"]


def test_a_label_loses_nothing():
    assert label("a $1 b\n" + "x" * 25, 20).replace("\n", "") == r"a \$1 b\n" + "x" * 25
    assert label("血" * 12, 20) == "血" * 10 + "\n" + "血" * 2


def test_the_path_is_the_one_worked_by_hand():
    # Up to 5, lifetime 2. Demand 1 leaves 4; demand 2 then leaves 2 of those to outdate; demand 7 finds 5.
    scenario = pr.load("thesis-lost-sales", {"system.lifetime": 2, "run.horizon": 3, "demand": [[1, 2, 7]]})
    axes = pr.compare(scenario, RULES[1:], replications=1).plot("path").axes[0]
    drawn = {bars.get_label(): [bar.get_height() for bar in bars] for bars in axes.containers}
    assert drawn == {"Life 1": [0, 4, 1], "Delivered": [5, 1, 4], "Outdated": [0, -2, 0], "Short": [0, 0, -2]}


@pytest.mark.slow
def test_visits_follow_the_path_that_simpy_traces():
    scenario = pr.load("platelets", {"system.lead_time": 1, "system.issuing": 0.5, "policies": [pr.DualBalancing()]})
    traced = pr.trace(scenario, replication=2).summary
    visits = visit(scenario.model, pr.DualBalancing().plan(scenario.model), 0, 3, len(traced))
    assert visits.stock[:, :, 2].T.tolist() == traced["stock"].tolist()
    assert visits.orders[:, 2].tolist() == traced["order"].tolist()


def test_a_slow_policy_is_asked_about_one_short_path():
    model = pr.load("thesis-backlog", {"run.horizon": 500}).model
    plan = RULES[0].plan(model)
    plan.effort = 1e10
    assert visit(model, plan, 0, 10_000, 500).positions.shape == (28, 1)


def test_the_heat_map_of_a_base_stock_is_its_level_less_the_position(comparison):
    for axes, level in zip(comparison.plot("orders").axes, (8, 5), strict=True):
        drawn = cells(axes)
        assert len(drawn) > 10
        assert all(int(order) == level - int(position) for (position, _), order in drawn.items())


@pytest.mark.parametrize("lifetime", [1, 3])
def test_the_heat_map_leaves_out_the_periods_that_allow_no_order(lifetime):
    scenario = pr.load("thesis-backlog", {"system.capacity": [99, 0], "system.lifetime": lifetime, "demand.high": 3})
    [axes] = pr.compare(scenario, [pr.BaseStock(level=5)], replications=200).plot("orders").axes
    drawn = cells(axes)
    assert len(drawn) > 3
    assert all(float(order) == 5 - int(position) for (position, _), order in drawn.items())


def test_rare_extremes_join_the_outermost_cells_and_are_named():
    bins = Bins(np.array([-500, *[10, 11, 12] * 100, 900]), 5)
    assert bins.names == ["≤10", "11", "≥12"]
    assert bins.of(np.array([-500, 11, 900])).tolist() == [0, 1, 2]


def test_the_stress_matrix_holds_the_regrets():
    cases = [{"name": f"Mean {mean}", "demand": {"kind": "poisson", "mean": mean}} for mean in range(1, 10)]
    result = pr.stress("thesis-lost-sales", RULES, cases=cases, replications=20, exact=False)
    first, second = (
        np.reshape([float(text.get_text()) for text in axes.texts], (2, -1)) for axes in result.plot("stress").axes
    )
    assert np.hstack([first, second]) == pytest.approx(result.regret.to_numpy(), rel=0.005, abs=0.05)  # three digits


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("overrides", "policies"),
    [
        ({"system.lifetime": 1, "run.horizon": 1}, RULES[:1]),
        ({"system.lifetime": 35, "system.lead_time": 3, "run.horizon": 90}, RULES),
        ({"demand": {"kind": "uniform", "low": 0, "high": 0}}, [pr.BaseStock(level=0), RULES[0]]),
        ({"costs": {"holding": 0, "shortage": 0, "outdating": 0}}, RULES),
        ({}, [pr.BaseStock(name=f"{level} " + "long " * 4 * level, level=level) for level in range(9)]),
    ],
    ids=["lifetime 1", "lifetime 35", "no demand", "no costs", "nine long names"],
)
def test_awkward_results_are_drawn_inside_their_figures(overrides, policies):
    result = pr.compare(pr.load("thesis-lost-sales", overrides), policies, replications=1, exact=False)
    for name, plot in result.plots().items():
        plot.draw_without_rendering()
        drawn, (width, height) = plot.get_tightbbox(), plot.get_size_inches()
        assert min(drawn.x0, drawn.y0, width - drawn.x1, height - drawn.y1) > -0.01, name
