"""A results folder, as tables."""

import json
import shutil
import tempfile
import tomllib
import warnings
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Unpack, cast, get_args

from . import _engine
from ._errors import InputError, RunError
from ._figures import Figures, PlotOptions, draw
from ._study import PathLike, Summary

# Imported where they are used: cluster tasks need none of them, and only pyarrow is sure to be installed.
if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

Table = Literal["blocks", "rates", "gains", "case_gains", "users", "sites"]


class Results:
    """The results in a folder, finished or not.

    `path` is the folder. `summary` is what `foghaul summary --format json` printed when this was made.
    """

    def __init__(self, path: Path, summary: Summary) -> None:
        self.path = path
        self.summary = summary
        self._flags: list[str] = []
        self._outage_rate_mbps: float | None = None

    @classmethod
    def open(
        cls,
        path: PathLike,
        *,
        percentiles: Sequence[float] = (),
        outage_rate_mbps: float | None = None,
        user_outage_rate_mbps: float | None = None,
    ) -> "Results":
        """Summarises a folder that any run wrote."""
        flags = [f"--percentiles={percentile}" for percentile in percentiles]
        flags += [] if outage_rate_mbps is None else [f"--outage-rate={outage_rate_mbps}"]
        flags += [] if user_outage_rate_mbps is None else [f"--user-outage-rate={user_outage_rate_mbps}"]
        folder = Path(path).absolute()
        results = cls(folder, json.loads(_engine.call(["summary", "--format=json", *flags, str(folder)])))
        results._flags, results._outage_rate_mbps = flags, outage_rate_mbps
        return results

    @property
    def complete(self) -> bool:
        """Whether the folder holds every block of its study."""
        return bool(self.summary["complete"])

    @property
    def scenario(self) -> dict[str, Any]:
        """The study's scenario with its defaults and overrides, as `run` and `draw` take it."""
        scenario = tomllib.loads((self.path / "scenario.toml").read_text(encoding="utf-8"))
        # The folder has the way to a weather record from itself.
        if "file" in scenario.get("weather", {}):
            scenario["weather"]["file"] = str((self.path / scenario["weather"]["file"]).resolve())
        return scenario

    def to_arrow(self, table: Table = "blocks", *, columns: Sequence[str] | None = None) -> "pyarrow.Table":
        """The rows, sorted by point and block, or one of the summary's tables."""
        import pyarrow
        import pyarrow.parquet

        if table not in get_args(Table):
            raise InputError(f"there is no table {table!r}; the tables are {', '.join(get_args(Table))}")
        if table != "blocks":
            rows = pyarrow.Table.from_pylist(self._sites() if table == "sites" else self.summary[table])
            return rows.select(columns) if columns and rows.num_rows else rows
        if self.summary["warnings"]:
            raise RunError(f"{'; '.join(self.summary['warnings'])}. Run the study again to mend the folder")
        if not self.complete:
            warnings.warn(f"the study is unfinished: {self!r}", stacklevel=2)
        if not self.summary["blocks_done"]:
            return pyarrow.table({})
        wanted = None if columns is None else list(dict.fromkeys(["point", "block", *columns]))
        rows = pyarrow.parquet.read_table(self.path / "blocks", columns=wanted)
        # The footer describes only the first part.
        rows = rows.replace_schema_metadata().sort_by([("point", "ascending"), ("block", "ascending")])
        return rows if columns is None else rows.select(columns)

    def _sites(self) -> Any:
        """The sites' table takes another pass over all rows, so `summary` does not hold it."""
        return json.loads(_engine.call(["summary", "--format=json", "--table=sites", str(self.path)]))["sites"]

    def to_pandas(self, table: Table = "blocks", *, columns: Sequence[str] | None = None) -> "pandas.DataFrame":
        """Like `to_arrow`. Needs pandas."""
        return cast("pandas.DataFrame", self.to_arrow(table, columns=columns).to_pandas())

    def to_polars(self, table: Table = "blocks", *, columns: Sequence[str] | None = None) -> "polars.DataFrame":
        """Like `to_arrow`. Needs Polars."""
        import polars

        return polars.DataFrame(self.to_arrow(table, columns=columns))

    def plot(self, **options: Unpack[PlotOptions]) -> Figures:
        """The figures of `foghaul plot`, which a notebook shows. Nothing is written to the folder."""
        if self._outage_rate_mbps is not None:
            options.setdefault("outage_rate", self._outage_rate_mbps)
        return draw(self.path, options)

    def __repr__(self) -> str:
        return f"<Results: {self.summary['blocks_done']} of {self.summary['blocks_planned']} blocks in {self.path}>"

    def __str__(self) -> str:
        """The text of `foghaul summary`."""
        return _engine.call(["summary", *self._flags, str(self.path)]).rstrip()


@contextmanager
def destination(out: PathLike | None) -> Iterator[Results]:
    """Results that the caller fills in. Without `out`, their folder is temporary and lasts as long as they do."""
    if out is not None:
        yield Results(Path(out).absolute(), {})
        return
    results = Results(Path(tempfile.mkdtemp(prefix="foghaul-results-")), {})
    remove = weakref.finalize(results, shutil.rmtree, results.path, ignore_errors=True)
    try:
        yield results
    except BaseException:
        remove()
        raise
