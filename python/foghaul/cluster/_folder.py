"""Adds parts to a results folder under the engine's rules: one writer for a block, and only whole files."""

import errno
import json
import os
import secrets
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from .._errors import InputError, RunError

if sys.platform != "win32":
    import fcntl


@contextmanager
def claim(folder: Path, points: int) -> Iterator[Callable[[str, bytes], None]]:
    """Claims every block against other runs, and gives a function that stores a part under its name."""
    work = folder / ".work"
    lock = work / f"{secrets.token_hex(8)}.claim"
    holder, draft = lock.with_suffix(".json"), lock.with_suffix(".draft")

    def store(name: str, data: bytes) -> None:
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(folder / "blocks" / Path(name).name)
        except OSError as error:
            raise RunError(f"cannot write a part to {folder}: {error.strerror}; the stored blocks are safe") from None

    try:
        with (work / "door").open("a") as door:
            _lock(door, wait=True)
            if any(map(_is_held, work.glob("*.claim"))):
                raise InputError(f"another run is writing in {folder}: wait for it, or choose another folder")
            spans = [{"point": point, "start": 0, "end": 2**63} for point in range(points)]
            holder.write_text(json.dumps({"process": os.getpid(), "spans": spans}))
            held = lock.open("a")
            _lock(held, wait=False)
        with held:
            yield store
    finally:
        for path in (draft, holder, lock):
            path.unlink(missing_ok=True)


def _is_held(path: Path) -> bool:
    try:
        with path.open("r+") as file:
            return not _lock(file, wait=False)
    except FileNotFoundError:
        return False


def _lock(file: IO[Any], *, wait: bool) -> bool:
    """False if another process holds the lock. Like the engine, this goes on where there are no locks."""
    if sys.platform != "win32":
        try:
            fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno != errno.EWOULDBLOCK
    return True
