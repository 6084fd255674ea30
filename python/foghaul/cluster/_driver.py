"""The caller's side: asks the engine what is missing, hands that to Ray, and stores what comes back."""

import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import ray
from ray.exceptions import RayError, RayTaskError

from .. import _engine
from .._errors import FoghaulError, InputError, Interrupted, RunError
from .._messages import exception
from .._policies import Policy
from .._progress import Progress, Reporter
from .._results import Results, destination
from .._study import Channels, Options, PathLike, Scenario, Study, Summary, prepare, to_flags
from . import _task
from ._pieces import Cutter, count

# A task waits behind each that runs, so that no slot idles while the caller stores a result.
TASKS_PER_SLOT = 2

# How often to look whether the cluster has grown.
POLL_SECONDS = 5.0


@dataclass(frozen=True)
class Plan:
    """How to use the cluster."""

    address: str | None
    backend: str
    precision: str
    threads: int
    task_blocks: int | None
    retries: int

    def __post_init__(self) -> None:
        for name, least in (("threads", 1), ("task_blocks", 1), ("retries", 0)):
            given = getattr(self, name)
            if given is not None and not (isinstance(given, int) and given >= least):
                raise InputError(f"{name} is {given!r}, but must be a whole number from {least}")
        if self.backend not in ("auto", "gpu", "cpu"):
            raise InputError(f"backend is {self.backend!r}, but must be auto, gpu or cpu")
        if (self.backend, self.precision) == ("gpu", "f64"):
            raise InputError("the precision f64 runs on the CPU, so it cannot have the backend gpu")


def run(
    scenario: Scenario,
    out: PathLike | None = None,
    *,
    channels: Channels | None = None,
    policies: Mapping[str, Policy] | None = None,
    progress: Progress = None,
    address: str | None = None,
    task_blocks: int | None = None,
    retries: int = 3,
    **options: Unpack[Options],
) -> Results:
    """Like `foghaul.run`, but as tasks on a Ray cluster. `out` is a folder on this machine.

    A task takes one GPU if the cluster has any, and `threads` cores, by default one. Policies travel to the
    nodes as Ray pickles them.

    Args:
        address: The cluster, unless Ray is connected already. By default `RAY_ADDRESS`, or the one running here.
        task_blocks: The blocks of a task. By default tasks are sized to take about ten seconds.
        retries: How often Ray redoes a task whose process or node was lost.
    """
    backend, precision = options.pop("backend", None) or "auto", options.pop("precision", None) or "f32"
    threads = options.pop("threads", None)
    plan = Plan(address, backend, precision, 1 if threads is None else threads, task_blocks, retries)
    return run_flags(scenario, out, channels, to_flags(options), plan, progress, policies)


def run_flags(
    scenario: Scenario,
    out: PathLike | None,
    channels: Channels | None,
    flags: Sequence[str],
    plan: Plan,
    progress: Progress,
    policies: Mapping[str, Policy] | None = None,
) -> Results:
    for flag in {"--adapter", "--shard", "--spans", "--format", "--progress"} & {f.partition("=")[0] for f in flags}:
        raise exception("InputError", f"{flag} does not apply to a run on a cluster")
    flags = [*flags, f"--precision={plan.precision}"]
    with (
        prepare(scenario, channels, flags, policies) as study,
        destination(out) as results,
        Reporter(progress) as reporter,
    ):

        def survey() -> Summary:
            """Checks the study against the folder, mends that and summarises it, but computes nothing."""

            def on_event(event: dict[str, Any]) -> None:
                if event["event"] == "notice":
                    reporter.notice(event["message"])

            return study.with_flags("--backend=cpu").run(results.path, on_event, spans=[])

        summary = survey()
        if not summary["complete"]:
            with _engine.claim(results.path) as store, _connection(plan.address):
                # Another run may have ended just before the claim.
                summary = survey()
                tasks = _Tasks(plan, _pack(study, results.path, plan), store, reporter)
                # Under a stopping rule, each round ends at the points' next checks.
                while not summary["complete"]:
                    tasks.solve_missing(summary)
                    before, summary = summary, survey()
                    if summary["blocks_done"] <= before["blocks_done"]:
                        raise RunError(f"the parts that came back were not accepted in {results.path}")
        results.summary = summary
    return results


@contextmanager
def _connection(address: str | None) -> Iterator[None]:
    """Joins a running cluster, and never starts one."""
    if ray.is_initialized():
        yield
        return
    try:
        ray.init(address=address or "auto")
    except (ConnectionError, ValueError) as error:
        raise RunError(f"cannot reach a Ray cluster; start one, or give its address ({error})") from None
    try:
        yield
    finally:
        ray.shutdown()


def _pack(study: Study, folder: Path, plan: Plan) -> _task.Job:
    # The resolved scenario has the overrides and any positions in it, and the way from the folder to a weather record.
    scenario = (folder / "scenario.toml").read_text(encoding="utf-8")
    record = tomllib.loads(scenario).get("weather", {}).get("file")
    weather = None if record is None else folder / record
    flags = (*_without_overrides(study.flags), f"--threads={plan.threads}")
    files = (None if path is None else np.fromfile(path, np.uint8) for path in (weather, study.channels))
    return _task.Job(_engine.version(), scenario, flags, plan.backend, study.policies, *files)


def _without_overrides(flags: Sequence[str]) -> Iterator[str]:
    words = iter(flags)
    for word in words:
        name, has_value, _ = word.partition("=")
        if name not in ("--set", "--blocks", "--seed", "--solver"):
            yield word
        elif not has_value:
            next(words, None)


class _Tasks:
    def __init__(self, plan: Plan, job: _task.Job, store: Callable[[str, bytes], None], reporter: Reporter) -> None:
        self._threads, self._store, self._reporter = plan.threads, store, reporter
        has_gpus = "GPU" in ray.cluster_resources()
        self._on_gpus = plan.backend == "gpu" or (plan.backend == "auto" and plan.precision == "f32" and has_gpus)
        self._cutter = Cutter(plan.task_blocks)
        self._job, self._has_policies = ray.put(job), bool(job.policies)
        # A failed audit or a bad file is not retried: it must not pass by luck on another node.
        self._solve = ray.remote(
            num_cpus=plan.threads, num_gpus=int(self._on_gpus), max_retries=plan.retries, max_calls=0
        )(_task.solve).options(retry_exceptions=[Interrupted])

    def _slots(self) -> int:
        slots = 0
        for resources in (node["Resources"] for node in ray.nodes() if node["Alive"]):
            by_cores = int(resources.get("CPU", 0)) // self._threads
            slots += min(by_cores, int(resources.get("GPU", 0))) if self._on_gpus else by_cores
        if not slots:
            needs = f"{self._threads} cores" + (" and a GPU" if self._on_gpus else "")
            self._reporter.notice(f"no node has {needs}; waiting for one to join")
        return max(slots, 1)

    def solve_missing(self, summary: Summary) -> None:
        done, planned = summary["blocks_done"], summary["blocks_planned"]
        self._reporter.advance(done, planned)
        self._cutter.add(summary["missing"])
        pending: dict[Any, int] = {}
        try:
            while self._cutter.left or pending:
                slots = self._slots()
                while self._cutter.left and len(pending) < TASKS_PER_SLOT * slots:
                    spans = self._cutter.take(slots)
                    pending[self._solve.remote(self._job, spans)] = count(spans)
                for task in ray.wait(list(pending), timeout=POLL_SECONDS)[0]:
                    blocks = pending.pop(task)
                    self._collect(task, blocks)
                    done += blocks
                    self._reporter.advance(done, planned)
        finally:
            for task in pending:
                ray.cancel(task)

    def _collect(self, task: Any, blocks: int) -> None:
        try:
            outcome: _task.Outcome = ray.get(task)
        except RayError as error:
            if isinstance(error, RayTaskError) and isinstance(error.cause, FoghaulError):
                raise error.cause from None
            if isinstance(error, RayTaskError) and self._has_policies:
                # It is also an instance of the policy's own exception, and its text has the traceback.
                raise
            raise RunError(f"a task failed; the stored blocks are safe, and the same call goes on: {error}") from error
        for name, data in outcome.parts.items():
            self._store(name, data)
        for notice in outcome.notices:
            self._reporter.notice(notice)
        self._cutter.observe(blocks, outcome.start_seconds, outcome.work_seconds, sum(map(len, outcome.parts.values())))
