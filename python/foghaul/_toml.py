"""Writes Python values as TOML. The engine checks what they mean."""

import json
import os
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from ._errors import InputError


def document(table: Mapping[str, Any]) -> str:
    return "".join(f"{pair}\n" for pair in _pairs(table))


def value(item: object) -> str:
    if isinstance(item, np.ndarray | np.generic):
        item = item.tolist()
    match item:
        case bool():
            return str(item).lower()
        case int() | float():
            return repr(item)
        case str() | os.PathLike():
            return json.dumps(os.fspath(item), ensure_ascii=False).replace("\x7f", "\\u007f")
        case Mapping():
            return "{ " + ", ".join(_pairs(item)) + " }"
        # A set's order, and with it the numbering of sweep points, could change from run to run.
        case Iterable() if not isinstance(item, Set | bytes):
            return "[" + ", ".join(map(value, item)) + "]"
    raise InputError(f"a scenario holds numbers, text, lists and dicts, but not {item!r}")


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{value(str(key))} = {value(item)}" for key, item in table.items() if item is not None]
