"""Adds parts to a results folder through the engine, which holds the claim and writes the files."""

import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, cast

from .. import _engine


@contextmanager
def claim(folder: Path) -> Iterator[Callable[[str, bytes], None]]:
    """Claims every block against other runs, and gives a function that stores a part under its name."""
    with (
        tempfile.TemporaryFile() as errors,
        _engine.start(["receive", "--", str(folder)], stdout=subprocess.PIPE, stderr=errors) as process,
    ):
        parts, answers = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)

        def wait_until_ready() -> None:
            if not answers.readline():
                code = process.wait()
                errors.seek(0)
                raise _engine.failure(code, errors.read().decode(errors="replace"))

        def store(name: str, data: bytes) -> None:
            rest = memoryview(f"{name} {len(data)}\n".encode() + data)
            # If the engine has ended, its own message says why.
            with suppress(OSError):
                while rest:
                    rest = rest[parts.write(rest) :]
            wait_until_ready()

        wait_until_ready()
        try:
            yield store
        finally:
            # Closing the pipe is not enough if a forked process holds it too.
            with suppress(OSError):
                parts.write(b"\n")
