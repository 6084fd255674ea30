"""The engine's failures, each with its message."""


class FoghaulError(Exception):
    """Any failure of foghaul."""

    # The engine's own message, which names flags.
    _for_the_command: str | None = None


class InputError(FoghaulError, ValueError):
    """A scenario, file or option is wrong."""


class RunError(FoghaulError, RuntimeError):
    """Storage, the device or the audit failed. Stored blocks are safe."""


class Interrupted(RunError):
    """A signal from outside stopped the engine. The same call goes on from the stored blocks."""
