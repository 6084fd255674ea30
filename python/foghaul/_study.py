"""Turns the arguments of `run` into files and flags for the engine."""

import json
import os
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, TypedDict, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _engine, _policies, _toml
from ._binary import STOP_ON_INPUT, Event
from ._errors import InputError
from ._policies import Policy

PathLike = str | os.PathLike[str]
Scenario = PathLike | Mapping[str, Any]
Channels = PathLike | ArrayLike | Mapping[str, ArrayLike]
Summary = dict[str, Any]


class ChannelOptions(TypedDict, total=False):
    """How to read `channels`."""

    channel_variable: str | Sequence[str] | None
    channel_axes: str | Sequence[str] | None
    channel_users: str | Iterable[int] | None
    channel_antennas: str | Iterable[int] | None
    channel_units: str | Iterable[int] | None
    channel_interleave: bool
    channel_gain_db: float | None


class Options(ChannelOptions, total=False):
    """The flags of `foghaul run`, with underscores for hyphens. `None` leaves a flag out."""

    blocks: int | None
    seed: int | None
    solver: Literal["joint", "gss-aco"] | None
    overrides: Mapping[str, Any] | None
    save_matrices: bool
    backend: Literal["auto", "gpu", "cpu"] | None
    adapter: int | str | None
    precision: Literal["f32", "f64"] | None
    threads: int | None
    batch: int | None
    shard: str | None


class Span(TypedDict):
    """The blocks of one point from `start` up to, but without, `end`."""

    point: int
    start: int
    end: int


@dataclass(frozen=True)
class Study:
    """One `foghaul run` command, less its folder."""

    scenario: str
    channels: Path | None
    flags: tuple[str, ...]
    # Holds the files that were written for the command, which messages should not name.
    scratch: Path
    policies: Mapping[str, Policy] | None = None

    def with_flags(self, *flags: str) -> "Study":
        return replace(self, flags=(*self.flags, *flags))

    def arguments(self) -> list[str]:
        channels = [] if self.channels is None else [f"--channels={self.channels}"]
        return [*self.flags, *channels, "--", self.scenario]

    def run(self, out: Path, on_event: Callable[[Event], None], spans: list[Span] | None = None) -> Summary:
        arguments = ["run", f"--out={out}", "--format=json", "--progress=json", STOP_ON_INPUT]
        if spans is not None:
            (self.scratch / "spans.json").write_text(json.dumps(spans))
            arguments.append(f"--spans={self.scratch / 'spans.json'}")
        with self.hiding_scratch():
            return cast(Summary, json.loads(_engine.call([*arguments, *self.arguments()], on_event, self.policies)))

    @contextmanager
    def hiding_scratch(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            place = re.escape(str(self.scratch)) + r".(scenario\.toml, line \d+|channels\.npz)(: | and )"
            error.args = (re.sub(place, "", str(error)),)
            raise


@contextmanager
def prepare(
    scenario: Scenario, channels: Channels | None, flags: Sequence[str], policies: Mapping[str, Policy] | None = None
) -> Iterator[Study]:
    """The study, with a dict or arrays written to files that last as long as the context."""
    with tempfile.TemporaryDirectory(prefix="foghaul-") as folder:
        scratch = Path(folder)
        if isinstance(scenario, Mapping):
            text = _toml.document(_anchored(scenario))
            scenario = scratch / "scenario.toml"
            scenario.write_text(text, encoding="utf-8")
        channel_file = None if channels is None else _channel_file(channels, scratch / "channels.npz")
        yield Study(os.fspath(scenario), channel_file, (*flags, *_policies.to_flags(policies)), scratch, policies)


def to_flags(options: Options) -> list[str]:
    flags = []
    for name, given in cast(Mapping[str, Any], options).items():
        if name not in Options.__annotations__:
            raise TypeError(f"unknown option {name!r}; scenario keys go in overrides={{...}}")
        flag = "--" + name.replace("_", "-")
        if given is None:
            continue
        if name == "overrides":
            flags += [f"--set={key}={'' if item is None else _toml.value(item)}" for key, item in given.items()]
        elif name in ("save_matrices", "channel_interleave"):
            flags += [flag] if given else []
        elif isinstance(given, str) or not isinstance(given, Iterable):
            flags.append(f"{flag}={given}")
        elif name in ("channel_users", "channel_antennas", "channel_units"):
            flags.append(f"{flag}={','.join(map(str, given))}")
        else:
            flags += [f"{flag}={item}" for item in given]
    return flags


def _anchored(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A copy in which the paths of files start from the working directory, not from the written file."""
    copy = dict(table)
    for key, item in table.items():
        if isinstance(item, str | os.PathLike) and _names_a_file(f"{prefix}{key}", item):
            copy[key] = Path(item).absolute()
        elif isinstance(item, Mapping):
            copy[key] = _anchored(item, f"{prefix}{key}.")
        elif key == "case" and isinstance(item, Iterable) and not isinstance(item, str):
            copy[key] = [_anchored(case) if isinstance(case, Mapping) else case for case in item]
    return copy


def _names_a_file(key: str, item: PathLike) -> bool:
    is_word = isinstance(item, str) and item.strip().lower() in ("uniform", "grid")
    return key == "weather.file" or (key in ("layout.radio_units", "layout.users") and not is_word)


def _channel_file(channels: Channels, path: Path) -> Path:
    if isinstance(channels, str | os.PathLike):
        return Path(channels)
    arrays: Mapping[str, Any] = channels if isinstance(channels, Mapping) else {"H": channels}
    np.savez(path, **{name: array for name, array in arrays.items() if array is not None})
    return path
