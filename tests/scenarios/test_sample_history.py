"""How the sample history is generated. Run this file to print it."""

import datetime

import perishable as pr

MEANS, SIZE = (5, 5, 6, 6, 9, 12, 3), 6  # Monday to Sunday
STANDING_ORDER = (6, 6, 6, 6, 10, 10, 6)
FIRST, DAYS, SEED = datetime.date(2024, 1, 1), 364, 0


def generated() -> str:
    demand = pr.Seasonal(cycle=[pr.NegativeBinomial(mean=mean, size=SIZE) for mean in MEANS])
    shop = pr.load("thesis-lost-sales", {"demand": demand, "run.horizon": DAYS})
    sold = [day["demand"] for day in pr.trace(shop, pr.BaseStock(level=0), seed=SEED).periods]
    rows = [f"{FIRST + datetime.timedelta(day)},{sold[day]},{STANDING_ORDER[day % 7]}" for day in range(DAYS)]
    return "\n".join(["# Generated sample: these are not real sales", "date,sold,ordered", *rows, ""])


def test_the_shipped_file_is_what_this_generates():
    assert pr.examples("sample-history") == generated()


def test_it_is_labelled_and_is_no_scenario():
    assert pr.examples("sample-history").startswith("# Generated")
    assert "sample-history" not in pr.examples().index


if __name__ == "__main__":
    print(generated(), end="")
