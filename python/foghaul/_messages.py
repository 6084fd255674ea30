"""Rewords the engine's messages, which name the command's flags, so that they name the package's arguments."""

import re
from typing import cast

from . import _errors

# The flags whose arguments have the same names, with underscores for hyphens.
_FLAGS = (
    "adapter|backend|batch|blocks|channel-[a-z-]+|channels|detector|drop|log-cdf|log-x|out|outage-rate|percentiles|"
    "precision|save-matrices|schemes|seed|shard|solver|threads|title|where|x|y"
)
# The word after a flag is its value if it is one of a few choices, or is more than plain lower-case letters.
_VALUE = r"""(?:cpu|gpu|auto|objective|availability)\b|'[^']*'|"[^"]*"|(?=[a-z]*(?:[-+=/0-9A-Z]|,\S))[-+=/,.\w]*[=\w]"""
_FLAG = re.compile(rf"(?<![\w-])--({_FLAGS})(?![\w-])(?: <[^>]*>|(?: ({_VALUE})))?")
_SETTINGS = re.compile(r"--set [\w.]+=[\w.]*(?: --set [\w.]+=[\w.]*)*")
_OVERRIDE = re.compile(r"override `(blocks|seed|policies|solver)(?:\.method)?=[^`]*`")


def _literal(text: str) -> str:
    is_literal = re.fullmatch(r"""-?[0-9.]+|'.*'|".*\"""", text)
    return text if is_literal else f'"{text}"' if text else "None"


def _argument(flag: re.Match[str]) -> str:
    name = flag[1].replace("-", "_")
    return name if flag[2] is None else f"{name}={_literal(flag[2])}"


def _overrides(flags: re.Match[str]) -> str:
    pairs = (setting.split("=") for setting in flags[0].split()[1::2])
    return "overrides={" + ", ".join(f'"{key}": {_literal(value)}' for key, value in pairs) + "}"


def reworded(message: str) -> str:
    return _FLAG.sub(_argument, _SETTINGS.sub(_overrides, _OVERRIDE.sub(r"the argument \1", message)))


def exception(kind: str, message: str) -> _errors.FoghaulError:
    """The exception of this class's name."""
    error = cast(_errors.FoghaulError, getattr(_errors, kind)(reworded(message)))
    error._for_the_command = message
    return error
