"""The bundled examples, as a result and as a document."""

from dataclasses import dataclass
from typing import Any

from ..scenarios.bundled import SAMPLE_HISTORY, SAMPLE_SHOP, descriptions, example_text
from .document import Blocks, Document, Listing, TextTable, Verbatim


@dataclass(frozen=True)
class Examples:
    """The example with this name or, without one, the list of them."""

    name: str | None

    def to_dict(self) -> dict[str, Any]:
        """What `examples --json` prints."""
        if self.name is not None:
            return {"format": 1, "name": self.name, "text": example_text(self.name)}
        return {"format": 1, "examples": [{"name": name, "description": text} for name, text in descriptions().items()]}


def examples_document(examples: Examples) -> Document:
    """One example's file, or the list with how to start from it."""
    if examples.name is not None:
        return Document(examples.name, [Verbatim(example_text(examples.name))])
    shop_files = [f"perishable examples {SAMPLE_SHOP}-{part} > {part}.csv" for part in ("sales", "stock", "items")]
    blocks: Blocks = [
        TextTable.of_rows(["Name", "What it is"], descriptions().items(), words=2),
        "Run one with `perishable compare NAME`, or start your own from `perishable examples NAME > mine.toml`.",
        Listing(
            "For a generated history of sales to try `fit` and `backtest` on:",
            [f"perishable examples {SAMPLE_HISTORY} > sales.csv"],
        ),
        Listing(
            "For a generated shop to try `replenish` on:",
            [f"perishable examples {SAMPLE_SHOP} > shop.toml", *shop_files],
        ),
    ]
    return Document("Examples", blocks)
