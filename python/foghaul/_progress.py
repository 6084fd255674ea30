"""Shows the engine's events: a bar on terminals and in notebooks, and notices through `logging`."""

import logging
import sys
import warnings
from collections.abc import Callable
from typing import Any, Self

from ._binary import Event
from ._messages import reworded

Progress = bool | Callable[[int, int], None] | None

log = logging.getLogger("foghaul")


class Reporter:
    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._bar: Any = None
        self._notices: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def event(self, event: Event) -> None:
        if event["event"] == "progress":
            self.advance(event["done"], event["total"])
        elif event["event"] == "notice":
            self.notice(event["message"])

    def notice(self, message: str) -> None:
        """Logs the message once, since every task of a cluster may send it."""
        if message not in self._notices:
            self._notices.add(message)
            log.warning("%s", reworded(message))

    def advance(self, done: int, total: int) -> None:
        if callable(self._progress):
            self._progress(done, total)
        elif self._progress or (self._progress is None and _is_watched()):
            if self._bar is None:
                self._bar = _open_bar(done, total)
            self._bar.total = total
            self._bar.update(done - self._bar.n)


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _open_bar(done: int, total: int) -> Any:
    # In a notebook without widgets, tqdm warns on import and then draws a text bar, which serves.
    with warnings.catch_warnings(action="ignore"):
        from tqdm.auto import tqdm
    return tqdm(initial=done, total=total, unit=" blocks", unit_scale=True)
