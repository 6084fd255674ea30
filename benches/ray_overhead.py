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

ROOT = Path(__file__).resolve().parents[1]


def seconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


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
        print(f"first call, of 2 blocks: {seconds(lambda: spread(2, 1)):.2f} s")
        tasks, cpu_before = 400, time.process_time()
        wall = seconds(lambda: spread(tasks, 1))
        print(f"a task of one block: {2e3 * wall / tasks:.1f} ms of a node")
        print(f"the caller's CPU time for it: {1e3 * (time.process_time() - cpu_before) / tasks:.1f} ms")
        ratios = []
        for _ in range(repeats):
            single, on_ray = seconds(alone), seconds(lambda: spread(blocks))
            ratios.append(on_ray / single)
            print(f"{blocks} blocks: {single:.2f} s alone, {on_ray:.2f} s on Ray")
        print(f"median ratio: {statistics.median(ratios):.3f}")
        ray.shutdown()

    results = alone()
    size = sum(part.stat().st_size for part in (results.path / "blocks").iterdir())
    print(f"stored: {size / blocks:.0f} bytes a block")
    print(f"summarised: {blocks / seconds(lambda: foghaul.Results.open(results.path)):.3g} blocks/s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blocks", type=int, default=60_000)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    # The checkout's package and binary, and the tests' cluster, which stays on loopback.
    sys.path[:0] = [str(ROOT / "python"), str(ROOT / "python" / "tests")]
    os.environ.setdefault("FOGHAUL_BINARY", str(ROOT / "target" / "release" / "foghaul"))
    os.environ.update(PYTHONPATH=str(ROOT / "python"), RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0")
    measure(args.blocks, args.repeats)


if __name__ == "__main__":
    main()
