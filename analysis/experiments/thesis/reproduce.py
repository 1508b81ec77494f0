"""The thesis's numerical study: its tables, its figures, and which of its findings hold."""

from collections import Counter
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ....support import progress
from ....support.errors import InputError
from ....support.output import PathLike, check_writable, write_csv, written_whole
from ...evaluation.reportable import presenter
from ...evaluation.result import JSON_FORMAT, Result, frame_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from .curves import FirstOrder, GapCurves
    from .findings import Finding

PAGE = "index.html"
GAPS = "gaps.csv"
TABLE_FILES = {number: f"table-{number:02}.csv" for number in range(2, 23)}
FIGURE_FILES = {number: f"figure-{number:02}.png" for number in range(1, 12)}
FILES = (PAGE, GAPS, *TABLE_FILES.values(), *FIGURE_FILES.values())
DECIMALS = 6  # in files: further digits are the noise of floating point


@dataclass(frozen=True, repr=False)
class Reproduction(Result):
    """The thesis's study, computed exactly.

    Attributes
    ----------
    gaps : DataFrame
        The mean and largest percent over the optimum across the cost grid, for each problem and policy.
    findings : tuple of Finding
        Each claim of the thesis, and how far it holds.
    folder : Path or None
        Where the files are, if any were asked for.
    tables : dict of int to DataFrame
        By the thesis's numbers, 2 to 22. A column `printed_x` holds its figure for our `x`.
    titles : dict of int to str
        Of those tables.
    curves : dict of int to GapCurves or FirstOrder
        The numbers behind each of its figures, 1 to 11.
    """

    gaps: "pd.DataFrame"
    findings: tuple["Finding", ...]
    folder: Path | None
    tables: dict[int, "pd.DataFrame"] = field(compare=False)
    titles: dict[int, str] = field(compare=False)
    curves: dict[int, "GapCurves | FirstOrder"] = field(compare=False)

    def plots(self) -> dict[int, "Figure"]:
        """The figures, by the thesis's numbers, 1 to 11."""
        return presenter().plots(self)

    @property
    def summary(self) -> "pd.DataFrame":
        """One row a finding."""
        return frame_of(self._finding_rows(), "claim")

    @property
    def verdict(self) -> str:
        """How many of the findings hold."""
        from .findings import FAILS, HOLDS, MOSTLY

        counts = Counter(finding.verdict for finding in self.findings)
        return (
            f"Of {len(self.findings)} findings of the thesis, exact values bear out {counts[HOLDS]} in every case and "
            f"{counts[MOSTLY]} in most cases. They do not bear out {counts[FAILS]}."
        )

    def to_dict(self) -> dict[str, Any]:
        """What `reproduce --json` prints."""
        return {
            "format": JSON_FORMAT,
            "verdict": self.verdict,
            "findings": self._finding_rows(),
            "gaps": self.gaps.astype(object).where(self.gaps.notna(), None).to_dict("records"),
            "files": [] if self.folder is None else [str(self.folder / name) for name in FILES],
        }

    def _finding_rows(self) -> list[dict[str, Any]]:
        return [{"claim": finding.claim, "verdict": finding.verdict} | asdict(finding) for finding in self.findings]


def reproduce(out: PathLike | None = None) -> Reproduction:
    """Compute the thesis's study exactly, and say which of its findings hold.

    Parameters
    ----------
    out : str or path, optional
        A folder for the tables, the figures and `index.html`. It is made if need be.

    Returns
    -------
    Reproduction

    Examples
    --------
    It solves some thousands of problems, so it is not quick.

    >>> import perishable as pr
    >>> pr.reproduce("study").findings[0].verdict  # doctest: +SKIP
    'holds'
    """
    folder = None if out is None else _ready(Path(out))

    # Only this command needs these, and they load pandas.
    from .curves import numbered_curves
    from .findings import findings_of
    from .study import Study
    from .tables import gap_table, numbered_tables

    study = Study()
    gaps = gap_table(study)
    tables = numbered_tables(study)
    result = Reproduction(
        gaps=gaps,
        findings=findings_of(study),
        folder=folder,
        tables={number: table.frame for number, table in tables.items()},
        titles={number: table.title for number, table in tables.items()},
        curves=numbered_curves(study),
    )
    if folder is not None:
        _write(result, folder)
    return result


def _ready(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"can't write to {folder}: it is not a folder") from None
    except OSError as error:
        raise InputError(f"can't make the folder {folder}: {error.strerror or error}") from None
    for name in FILES:
        check_writable(folder / name)
    return folder


def _write(result: Reproduction, folder: Path) -> None:
    write_csv(folder / GAPS, result.gaps.round(DECIMALS))
    for number, table in result.tables.items():
        write_csv(folder / TABLE_FILES[number], table.round(DECIMALS))
    figures = result.plots()
    for number, figure in progress.each(figures.items(), "Drawing", len(figures), "figures"):
        with written_whole(folder / FIGURE_FILES[number]) as draft:
            figure.savefig(draft, format="png")
    with progress.task("Writing the report"):
        presenter().write_report(result, folder / PAGE)
