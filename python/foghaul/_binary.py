"""Calls the build of the `foghaul` command that `FOGHAUL_BINARY` names, in place of the package's own engine."""

import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any, cast

from ._errors import FoghaulError, Interrupted
from ._messages import exception

Event = dict[str, Any]

STOP_ON_INPUT = "--stop-on-input"


def binary() -> str:
    """Its path, which is empty if none is chosen. A checkout without the extension module takes the one on the PATH."""
    if chosen := os.environ.get("FOGHAUL_BINARY"):
        return chosen
    return "" if find_spec("._native", __package__) else shutil.which("foghaul") or ""


def start(arguments: Sequence[str], *, stdout: int | IO[bytes], stderr: int | IO[bytes]) -> "subprocess.Popen[bytes]":
    """Starts the command with an unbuffered pipe to its standard input."""
    try:
        return subprocess.Popen([binary(), *arguments], bufsize=0, stdin=subprocess.PIPE, stdout=stdout, stderr=stderr)
    except OSError as error:
        raise FoghaulError(f"cannot start {binary()}: {error.strerror}") from None


def call(arguments: Sequence[str], on_event: Callable[[Event], None]) -> str:
    """Returns the command's standard output, and gives `on_event` each event of `--progress json`."""
    with tempfile.TemporaryFile() as output:
        other_lines = []
        with start(arguments, stdout=output, stderr=subprocess.PIPE) as process:
            try:
                for line in (raw.decode(errors="replace") for raw in process.stderr or ()):
                    if line.startswith('{"') and '"event":' in line and line.endswith("}\n"):
                        on_event(json.loads(line))
                    else:
                        other_lines.append(line)
                process.wait()
            except BaseException:
                _stop(process, gracefully=STOP_ON_INPUT in arguments)
                raise
        if process.returncode:
            raise failure(process.returncode, "".join(other_lines))
        output.seek(0)
        return output.read().decode()


def _stop(process: "subprocess.Popen[bytes]", *, gracefully: bool) -> None:
    """Lets a run store what it has finished, unless the user interrupts again. On Windows a signal would kill it."""
    try:
        if gracefully:
            process.communicate(b"\n")
    finally:
        process.kill()


def failure(code: int, stderr: str) -> FoghaulError:
    """The exception for a command that ended with this exit code and standard error."""
    if code < 0:
        return Interrupted(f"foghaul was killed by signal {-code}. {stderr}".strip())
    # Drivers may write before the error, and a wrong flag is followed by the command's usage.
    message = f"\n{stderr}".rpartition("\nerror: ")[2]
    message = message.partition("\n\nUsage:")[0].partition("\n\nFor more information")[0].strip()
    if code == 2:
        return exception("InputError", message)
    kind = "Interrupted" if message.startswith("interrupted") else "RunError"
    return exception(kind, message or f"foghaul exited with {code}")


@contextmanager
def claim(folder: Path) -> Iterator[Callable[[str, bytes], None]]:
    """Like `_engine.claim`."""
    with (
        tempfile.TemporaryFile() as errors,
        start(["receive", "--", str(folder)], stdout=subprocess.PIPE, stderr=errors) as process,
    ):
        parts, answers = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)

        def wait_until_ready() -> None:
            if not answers.readline():
                code = process.wait()
                errors.seek(0)
                raise failure(code, errors.read().decode(errors="replace"))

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
