"""Runs the engine's commands: in this process, or else in the binary that `FOGHAUL_BINARY` names."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from . import _binary
from ._binary import Event
from ._extension import native
from ._policies import Policy, dispatcher


def call(
    arguments: Sequence[str],
    on_event: Callable[[Event], None] = lambda event: None,
    policies: Mapping[str, Policy] | None = None,
) -> str:
    """Returns what the command would print, and gives `on_event` each event of `--progress json`."""
    if _binary.binary() and not policies:
        return _binary.call(arguments, on_event)
    return native.call(arguments, on_event, dispatcher(policies) if policies else None)


def version() -> str:
    if _binary.binary():
        return call(["--version"]).strip()
    return f"foghaul {native.VERSION}"


@contextmanager
def claim(folder: Path) -> Iterator[Callable[[str, bytes], None]]:
    """Claims every block against other runs, and gives a function that stores a part under its name."""
    if _binary.binary():
        with _binary.claim(folder) as store:
            yield store
        return
    held = native.Claim(folder)
    try:
        yield held.store
    finally:
        held.release()
