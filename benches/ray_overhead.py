"""Times the paper's scenario as one process on two cores, and on two Ray nodes of one core each.

After `.ci/test` has made the environment: target/venv/bin/python benches/ray_overhead.py
"""

import argparse
import importlib
import os
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[1]


def clocks() -> tuple[float, float]:
    """The wall time, and the CPU time of this process and all below it, ended ones included."""
    caller = psutil.Process()
    family = [caller, *caller.children(recursive=True)]
    return time.perf_counter(), sum(sum(process.cpu_times()[:4]) for process in family)


def seconds(action: Callable[[], object]) -> tuple[float, float]:
    began = clocks()
    action()
    ended = clocks()
    return ended[0] - began[0], ended[1] - began[1]


def measure(blocks: int, repeats: int) -> None:
    import ray

    import foghaul
    import foghaul.cluster

    def alone() -> foghaul.Results:
        return foghaul.run("paper", blocks=blocks, backend="cpu", threads=2)

    def spread(blocks: int, task_blocks: int | None = None) -> foghaul.Results:
        return foghaul.cluster.run("paper", blocks=blocks, task_blocks=task_blocks)

    with importlib.import_module("ray_cluster").two_nodes() as cluster:
        ray.init(address=cluster.address)
        print(f"first call, of 2 blocks: {seconds(lambda: spread(2, 1))[0]:.2f} s")
        tasks, caller_before = 200, time.process_time()
        cpu = seconds(lambda: spread(tasks, 1))[1]
        caller = time.process_time() - caller_before
        print(f"a task of one block: {1e3 * cpu / tasks:.1f} ms of CPU, {1e3 * caller / tasks:.1f} ms in the caller")
        pairs = [(seconds(alone), seconds(lambda: spread(blocks))) for _ in range(repeats)]
        for clock, name in enumerate(["wall", "CPU"]):
            times = ", ".join(f"{on_ray[clock]:.2f}/{single[clock]:.2f}" for single, on_ray in pairs)
            ratio = statistics.median(on_ray[clock] / single[clock] for single, on_ray in pairs)
            print(f"{blocks} blocks, {name} seconds on Ray/alone: {times}; median ratio {ratio:.3f}")
        ray.shutdown()

    results = alone()
    size = sum(part.stat().st_size for part in (results.path / "blocks").iterdir())
    print(f"stored: {size / blocks:.0f} bytes a block")
    print(f"summarised: {blocks / seconds(lambda: foghaul.Results.open(results.path))[1]:.3g} blocks a CPU second")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blocks", type=int, default=200_000)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    # The checkout's package, and the tests' cluster, which stays on loopback.
    sys.path[:0] = [str(ROOT / "python"), str(ROOT / "python" / "tests")]
    os.environ.update(PYTHONPATH=str(ROOT / "python"), RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0")
    measure(args.blocks, args.repeats)


if __name__ == "__main__":
    main()
