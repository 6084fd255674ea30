"""Runs a study on this machine."""

from collections.abc import Mapping
from typing import Unpack

from ._policies import Policy
from ._progress import Progress, Reporter
from ._results import Results, destination
from ._study import Channels, Options, PathLike, Scenario, prepare, to_flags


def run(
    scenario: Scenario,
    out: PathLike | None = None,
    *,
    channels: Channels | None = None,
    policies: Mapping[str, Policy] | None = None,
    progress: Progress = None,
    **options: Unpack[Options],
) -> Results:
    """Runs a study, or finishes it if `out` holds part of it.

    Args:
        scenario: A TOML file, the name of a bundled scenario such as "paper", or a dict of the same keys.
        out: The results folder. Without it, a temporary one lasts as long as the returned object.
        channels: A channel file, an array H, or a dict with any of the arrays H, F and g.
        policies: Your own schemes by name. Each takes a `Batch`, and returns quantisers as `evaluate` takes them.
        progress: Whether to draw a bar, or a function of the blocks done and planned. By default a bar is drawn on
            terminals and in notebooks.
        options: The flags of `foghaul run`, and `overrides`, a dict of scenario keys.

    Raises:
        InputError: A scenario, file or option is wrong.
        RunError: Anything else failed. A policy's own exception is raised as it is.
    """
    flags = to_flags(options)
    with (
        prepare(scenario, channels, flags, policies) as study,
        destination(out) as results,
        Reporter(progress) as reporter,
    ):
        results.summary = study.run(results.path, reporter.event)
    return results
