"""The figures of `foghaul plot`, in forms that a notebook shows."""

import base64
import html
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypedDict, cast

from . import _engine
from ._errors import InputError
from ._study import PathLike

WIDTH_PIXELS = 480


class PlotOptions(TypedDict, total=False):
    """The flags of `foghaul plot`, with underscores for hyphens. `where` maps swept keys to one value or several."""

    x: str | None
    y: Literal["sum-rate", "objective", "alpha0", "availability"] | None
    where: Mapping[str, Any] | None
    schemes: str | Iterable[str] | None
    outage_rate: float | None
    log_x: bool
    log_cdf: bool
    detector: Literal["sic", "mmse"] | None
    drop: int | None
    title: str | None


@dataclass(frozen=True, repr=False)
class Figure:
    """One figure, as the contents of its two files."""

    name: str
    png: bytes
    svg: str

    def save(self, path: PathLike) -> None:
        """Writes a `.png` or an `.svg`."""
        contents = {".png": self.png, ".svg": self.svg.encode()}.get(Path(path).suffix.lower())
        if contents is None:
            raise InputError(f"a figure is saved as .png or .svg, not as {path}")
        Path(path).write_bytes(contents)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return self.png, {"width": WIDTH_PIXELS}

    def _repr_html_(self) -> str:
        data = base64.b64encode(self.png).decode()
        return f'<img src="data:image/png;base64,{data}" alt="{html.escape(self.name)}" width="{WIDTH_PIXELS}">'

    def __repr__(self) -> str:
        return f"<Figure {self.name}>"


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
        written = _engine.call(["plot", f"--out={out}", *_flags(options), "--", str(folder)]).splitlines()
        pngs = [Path(line) for line in written if line.endswith(".png")]
        return Figures(Figure(png.stem, png.read_bytes(), png.with_suffix(".svg").read_text("utf-8")) for png in pngs)


def _flags(options: PlotOptions) -> Iterator[str]:
    for name, given in cast(Mapping[str, Any], options).items():
        if name not in PlotOptions.__annotations__:
            raise TypeError(f"unknown option {name!r}; the options are {', '.join(PlotOptions.__annotations__)}")
        flag = "--" + name.replace("_", "-")
        if name in ("log_x", "log_cdf"):
            yield from [flag] if given else []
        elif name == "where":
            yield from (f"{flag}={key}={_listed(values)}" for key, values in (given or {}).items())
        elif given is not None:
            yield f"{flag}={_listed(given)}"


def _listed(given: object) -> str:
    return ",".join(map(str, given)) if isinstance(given, Iterable) and not isinstance(given, str) else str(given)
