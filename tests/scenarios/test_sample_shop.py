"""How the sample shop is generated. Run this file to write its three tables again."""

import datetime
import math
import tomllib
from functools import cache
from typing import NamedTuple

import pytest

import perishable as pr
from perishable.scenarios.bundled import SAMPLES
from perishable.simulator.streams import Streams

FIRST = datetime.date(2026, 1, 5)  # a Monday
DAYS = 80
SHAPE = (0.85, 0.8, 0.9, 1.0, 1.3, 1.55, 0.6)  # Monday to Sunday
SIZE = 20  # of the negative binomial
LABEL = "# Generated sample: this is no real shop"


class Product(NamedTuple):
    code: str
    name: str
    mean: float  # a day
    lifetime: int
    case_pack: int
    selling: float
    purchase: float
    days: range = range(DAYS)  # on which anyone wants it
    cover: float = 1.3  # the staff order up to this many times tomorrow's mean demand, and more if it keeps


PRODUCTS = [
    Product("0101", "Whole milk", 42, 7, 6, 1.2, 0.8),
    Product("0102", "Skimmed milk", 18, 7, 6, 1.2, 0.8),
    Product("0103", "Oat drink", 6, 10, 6, 2.1, 1.3),
    Product("0104", "Cream", 5, 8, 4, 1.5, 0.9),
    Product("0105", "Plain yoghurt", 14, 12, 6, 0.9, 0.5),
    Product("0106", "Kefir", 4, 10, 4, 1.7, 1.0, days=range(DAYS - 10, DAYS)),  # new
    Product("0107", "Mozzarella", 7, 9, 4, 1.4, 0.8),
    Product("0108", "Eggs", 16, 14, 10, 2.8, 1.9),
    Product("0201", "Baguette", 55, 1, 5, 1.3, 0.4),
    Product("0202", "Croissant", 36, 1, 6, 1.1, 0.35, cover=0.8),  # keeps selling out
    Product("0203", "Sourdough loaf", 12, 3, 2, 3.9, 1.8),
    Product("0204", "Rye loaf", 5, 4, 1, 3.4, 1.6),
    Product("0205", "Sliced bread", 20, 5, 5, 1.6, 0.9),
    Product("0206", "Cinnamon bun", 11, 2, 4, 1.8, 0.7),
    Product("0207", "Stollen", 4, 10, 2, 5.5, 3.0, days=range(12)),  # discontinued
    Product("0301", "Bagged salad", 22, 5, 8, 2.2, 1.3),
    Product("0302", "Spinach", 8, 4, 4, 1.9, 1.1),
    Product("0303", "Strawberries", 15, 3, 6, 3.5, 2.0),
    Product("0304", "Raspberries", 6, 3, 3, 2.9, 1.7),
    Product("0305", "Mushrooms", 9, 5, 6, 1.6, 0.9),
    Product("0306", "Basil", 3, 4, 1, 1.5, 0.7),
    Product("0307", "Tomatoes", 24, 7, 10, 2.0, 1.1),
    Product("0308", "Asparagus", 1, 4, 1, 4.2, 2.4),
    Product("0401", "Chicken breast", 13, 5, 4, 5.9, 3.9),
    Product("0402", "Minced beef", 10, 3, 4, 4.8, 3.0),
    Product("0403", "Sausages", 7, 8, 4, 3.6, 2.1),
    Product("0404", "Salmon fillet", 5, 3, 2, 7.5, 4.6),
    Product("0405", "Sliced ham", 12, 9, 6, 2.4, 1.4),
    Product("0406", "Mussels", 0.6, 3, 1, 6.0, 3.2),
    Product("0501", "Egg sandwich", 17, 2, 1, 2.9, 1.3),
    Product("0502", "Chicken wrap", 12, 2, 1, 3.6, 1.7, days=range(DAYS - 5)),  # has just stopped
    Product("0503", "Sushi box", 6, 2, 1, 6.9, 3.4),
    Product("0504", "Tomato soup", 4, 8, 4, 2.7, 1.5),
    Product("0505", "Fresh pasta", 6, 12, 6, 2.5, 1.4),
    Product("0506", "Hummus", 8, 9, 6, 1.8, 1.0),
    Product("0507", "Orange juice", 11, 6, 6, 3.2, 1.9),
]
DELIVERED_BY_MISTAKE = {"0303": 90}  # on the last day
UNDATED = "0108"  # nobody noted its dates
NOT_CLEARED = "0404"  # two units that have expired are still in the count


def date(day):
    return FIRST + datetime.timedelta(day)


def traded(number, product):
    """A product's rows of sales and of stock. The oldest units go first, and an order comes the next morning."""
    law = pr.Seasonal(cycle=[pr.NegativeBinomial(mean=product.mean * share, size=SIZE) for share in SHAPE])
    wanted = law.sample(Streams(number, range(1)), 1, DAYS, law.first_signal())[0][:, 0].tolist()

    def order_on(day, shelf):
        today, tomorrow = (product.mean * SHAPE[each % 7] for each in (day, day + 1))
        left = max(len(shelf) - today, 0) if product.lifetime > 1 else 0
        lacking = product.cover * tomorrow + 0.8 * today * (product.lifetime > 2) - left
        return product.case_pack * max(math.ceil(lacking / product.case_pack), 0)

    shelf = []  # each unit's last day
    due = order_on(product.days.start - 1, shelf)
    sales = []
    for day in range(product.days.start, DAYS):
        shelf += [day + product.lifetime - 1] * (due + DELIVERED_BY_MISTAKE.get(product.code, 0) * (day == DAYS - 1))
        due = order_on(day, shelf) if day < product.days.stop + 7 else 0
        sold = min(wanted[day], len(shelf)) if day in product.days else 0
        if sold:
            sales.append(f"{date(day)},{product.code},{sold},{int(sold == len(shelf))}")
        shelf = [last for last in shelf[sold:] if last > day]
    shelf = [DAYS - 1] * 2 * (product.code == NOT_CLEARED) + shelf
    expiries = [date(last) if product.code != UNDATED else "" for last in shelf]
    stock = [f"{product.code},{expiries.count(expires)},{expires}," for expires in dict.fromkeys(expiries)]
    return sales, stock + [f"{product.code},{due},,{date(DAYS)}"] * bool(due)


@cache
def generated():
    sales, stock = zip(*(traded(number, product) for number, product in enumerate(PRODUCTS)), strict=True)
    tables = {
        "sales": ["date,item,sold,sold_out", *sorted(row for rows in sales for row in rows)],
        "stock": ["item,units,expires,arrives", *(row for rows in stock for row in rows)],
        "items": [
            "item,name,system.lifetime,system.case_pack,prices.selling,prices.purchase",
            *(f"{p.code},{p.name},{p.lifetime},{p.case_pack},{p.selling},{p.purchase}" for p in PRODUCTS),
        ],
    }
    return {f"sample-shop-{name}": "\n".join([LABEL, *rows, ""]) for name, rows in tables.items()}


@pytest.mark.parametrize("name", ["sample-shop-sales", "sample-shop-stock", "sample-shop-items"])
def test_the_shipped_file_is_what_this_generates(name):
    assert pr.examples(name) == generated()[name]


def test_its_scenario_is_labelled_and_is_not_one_to_compare():
    assert pr.examples("sample-shop").startswith("# Generated")
    assert "sample-shop" not in pr.examples().index
    completed = pr.load("sample-shop", {"system.lifetime": 2, "demand": pr.Poisson(mean=1), "run.horizon": 1})
    assert completed.name == tomllib.loads(pr.examples("sample-shop"))["name"]


if __name__ == "__main__":
    for name, text in generated().items():
        SAMPLES[name].write_text(text, "utf-8")
