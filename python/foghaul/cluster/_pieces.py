"""Cuts missing blocks into tasks that are long enough to hide their start and short enough to lose."""

import math
from collections import deque
from collections.abc import Iterable

from .._study import Span

FIRST_BLOCKS = 256
TARGET_SECONDS = 10.0
SHORTEST_SECONDS = 1.0
MAX_GROWTH = 16
MAX_RESULT_BYTES = 64 << 20


def count(spans: Iterable[Span]) -> int:
    return sum(span["end"] - span["start"] for span in spans)


class Cutter:
    def __init__(self, fixed_blocks: int | None) -> None:
        self._fixed_blocks = fixed_blocks
        self._longest = self._shortest = FIRST_BLOCKS
        self._spans: deque[Span] = deque()
        self.left = 0

    def add(self, spans: list[Span]) -> None:
        self._spans.extend(spans)
        self.left += count(spans)

    def observe(self, blocks: int, start_seconds: float, work_seconds: float, result_bytes: int) -> None:
        """Sizes later tasks by one that has finished."""
        rate = blocks / max(work_seconds, 1e-3)
        by_time = rate * max(TARGET_SECONDS, 10 * start_seconds)
        by_bytes = blocks * MAX_RESULT_BYTES / max(result_bytes, 1)
        self._longest = math.ceil(min(by_time, by_bytes, max(MAX_GROWTH * blocks, self._longest)))
        self._shortest = min(self._longest, math.ceil(rate * max(SHORTEST_SECONDS, start_seconds)))

    def take(self, slots: int) -> list[Span]:
        """The next task. Towards the end tasks shrink, so that the `slots` that run them finish together."""
        wanted = self._fixed_blocks or min(self._longest, max(self._shortest, self.left // (2 * slots)))
        piece: list[Span] = []
        while self._spans and wanted:
            span = self._spans.popleft()
            end = min(span["end"], span["start"] + wanted)
            piece.append({**span, "end": end})
            wanted -= end - span["start"]
            if end < span["end"]:
                self._spans.appendleft({**span, "start": end})
        self.left -= count(piece)
        return piece
