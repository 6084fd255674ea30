"""Spreads a study over a Ray cluster, with no shared file system. Needs the `ray` extra."""

from importlib.util import find_spec

if find_spec("ray") is None:
    raise ModuleNotFoundError("foghaul.cluster needs Ray: install foghaul with its extra, foghaul[ray]", name="ray")

from ._driver import run

__all__ = ["run"]
