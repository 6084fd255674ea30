"""Finds the `foghaul` binary and calls it."""

import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import IO, Any

from ._errors import FoghaulError, InputError, Interrupted, RunError

Event = dict[str, Any]

STOP_ON_INPUT = "--stop-on-input"


@cache
def binary() -> str:
    """`FOGHAUL_BINARY`, else the binary that was installed with this package, else the one on the PATH."""
    if chosen := os.environ.get("FOGHAUL_BINARY"):
        return chosen
    try:
        files = metadata.files("foghaul") or []
    except metadata.PackageNotFoundError:
        files = []
    installed = [Path(file.locate()) for file in files if file.name in ("foghaul", "foghaul.exe")]
    # `pip install --target` moves scripts to a place that it does not record.
    for path in [*installed, Path(__file__).parent.parent / "bin" / "foghaul"]:
        if path.is_file():
            return str(path.resolve())
    if found := shutil.which("foghaul"):
        return found
    raise FoghaulError("the foghaul binary is missing: install the wheel, or set FOGHAUL_BINARY to its path")


def start(arguments: Sequence[str], *, stdout: int | IO[bytes], stderr: int | IO[bytes]) -> "subprocess.Popen[bytes]":
    """Starts the command with an unbuffered pipe to its standard input."""
    try:
        return subprocess.Popen([binary(), *arguments], bufsize=0, stdin=subprocess.PIPE, stdout=stdout, stderr=stderr)
    except OSError as error:
        raise FoghaulError(f"cannot start {binary()}: {error.strerror}") from None


def call(arguments: Sequence[str], on_event: Callable[[Event], None] = lambda event: None) -> str:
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
        return InputError(message)
    kind = Interrupted if message.startswith("interrupted") else RunError
    return kind(message or f"foghaul exited with {code}")
