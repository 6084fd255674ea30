"""The figures of `foghaul plot`, in forms that a notebook shows."""

import base64
import csv
import html
import io
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict, cast

from . import _engine
from ._errors import InputError
from ._study import PathLike

# Imported where it is used, since cluster tasks do not need it.
if TYPE_CHECKING:
    import pyarrow

# A notebook shows a figure at this share of the PNG's width, which makes one column of a paper 480 pixels wide.
NOTEBOOK_SCALE = 480 / 2100

Kind = Literal["curves", "cdf", "objective-cdf", "user-cdf", "map"]
Quantity = Literal["sum-rate", "objective", "alpha0", "availability", "outage", "user-mean", "user-likely"]


class PlotOptions(TypedDict, total=False):
    """The flags of `foghaul plot`, with underscores for hyphens.

    `where` maps swept keys to one value or several. Limits are (low, high), and an end that is None follows the data.
    """

    figures: Kind | Iterable[Kind] | None
    x: str | None
    y: Quantity | Iterable[Quantity] | None
    panels: str | Iterable[str] | None
    where: Mapping[str, Any] | None
    schemes: str | Iterable[str] | None
    outage_rate: float | None
    rate_unit: Literal["Mbps", "bit/s/Hz"] | None
    log_x: bool
    log_cdf: bool
    detector: Literal["sic", "mmse"] | None
    drop: int | None
    fronthaul_value: bool
    title: str | None
    x_limits: Sequence[float | None] | None
    y_limits: Sequence[float | None] | None
    x_label: str | None
    y_label: str | None


@dataclass(frozen=True, repr=False)
class Figure:
    """One figure, as the contents of its files."""

    name: str
    png: bytes
    svg: str
    pdf: bytes = b""
    csv: str = ""

    @property
    def data(self) -> "pyarrow.Table":
        """The plotted numbers, with one row for each sample and in the figure's units. All numbers are floats."""
        import pyarrow

        lines = io.StringIO(self.csv, newline="")
        names = lines.readline().strip().split(",")
        # The file has quotes around all text and around nothing else.
        rows = [[_value(cell) for cell in row] for row in csv.reader(lines, quoting=csv.QUOTE_NONNUMERIC)]
        columns = {name: pyarrow.array([row[place] for row in rows]) for place, name in enumerate(names)}
        return pyarrow.table(
            {name: cells.cast("float64") if cells.type == "null" else cells for name, cells in columns.items()}
        )

    def save(self, path: PathLike) -> None:
        """Writes a `.png`, an `.svg`, a `.pdf`, or the plotted numbers as a `.csv`."""
        files = {".png": self.png, ".svg": self.svg.encode(), ".pdf": self.pdf, ".csv": self.csv.encode()}
        contents = files.get(Path(path).suffix.lower())
        if contents is None:
            raise InputError(f"a figure is saved as .png, .svg, .pdf or .csv, not as {path}")
        Path(path).write_bytes(contents)

    def _notebook_width(self) -> int:
        # A PNG's header has its width at this place.
        return round(NOTEBOOK_SCALE * int.from_bytes(self.png[16:20]))

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return self.png, {"width": self._notebook_width()}

    def _repr_html_(self) -> str:
        source = f"data:image/png;base64,{base64.b64encode(self.png).decode()}"
        return f'<img src="{source}" alt="{html.escape(self.name)}" width="{self._notebook_width()}">'

    def __repr__(self) -> str:
        return f"<Figure {self.name}>"


def _value(cell: str | float) -> str | float | None:
    """A cell of the CSV, without the apostrophe that keeps a spreadsheet from taking a name for a formula."""
    return cell if isinstance(cell, float) else re.sub(r"^'(?=[-=+@])", "", cell) or None


class Figures(Mapping[str, Figure]):
    """Figures by name. A notebook shows them all."""

    def __init__(self, figures: Iterable[Figure]) -> None:
        self._figures = {figure.name: figure for figure in figures}

    def __getitem__(self, name: str) -> Figure:
        return self._figures[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._figures)

    def __len__(self) -> int:
        return len(self._figures)

    def _repr_html_(self) -> str:
        return "\n".join(figure._repr_html_() for figure in self.values())

    def __repr__(self) -> str:
        return f"<Figures: {', '.join(self)}>"


def draw(folder: Path, options: PlotOptions) -> Figures:
    with tempfile.TemporaryDirectory(prefix="foghaul-plots-") as out:
        arguments = ["plot", f"--out={out}", "--format=png,svg,pdf,csv", *_flags(options), "--", str(folder)]
        return Figures(_read(Path(line)) for line in _engine.call(arguments).splitlines() if line.endswith(".png"))


def _read(png: Path) -> Figure:
    svg, pdf, table = (png.with_suffix(suffix).read_bytes() for suffix in (".svg", ".pdf", ".csv"))
    return Figure(png.stem, png.read_bytes(), svg.decode(), pdf, table.decode())


def _flags(options: PlotOptions) -> Iterator[str]:
    for name, given in cast(Mapping[str, Any], options).items():
        if name not in PlotOptions.__annotations__:
            raise TypeError(f"unknown option {name!r}; the options are {', '.join(PlotOptions.__annotations__)}")
        flag = "--" + name.replace("_", "-")
        if PlotOptions.__annotations__[name] is bool:
            yield from [flag] if given else []
        elif name == "where":
            yield from (f"{flag}={key}={_listed(values)}" for key, values in (given or {}).items())
        elif given is not None:
            yield f"{flag}={_listed(given)}"


def _listed(given: object) -> str:
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return ",".join("" if item is None else str(item) for item in items)
