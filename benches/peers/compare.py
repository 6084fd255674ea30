"""Compares foghaul's CPU backend with CVXPY, SciPy and JAX, on the same channels and cores."""

import argparse
import json
import os
import platform
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import contenders
import network
import report
from engine import WEATHERS, Engine, EngineError

ROOT = Path(__file__).resolve().parents[2]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
PEERS = ["scipy", "jax", "gss-aco", "cvxpy"]


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser("benches/peers/run", description=__doc__)
    parser.add_argument("--binary", type=Path, help="the foghaul to time (default: build this checkout)")
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=PEERS, help="what runs beside joint")
    parser.add_argument("--weathers", nargs="+", choices=list(WEATHERS), default=list(WEATHERS))
    parser.add_argument("--json", type=Path, default=TARGET / "peers.json", help="(default: target/peers.json)")
    for name, default, meaning in [
        ("seed", 1, "of the fading"),
        ("cores", 1, "that every contender is confined to"),
        ("repeats", 3, "of joint and JAX, whose median counts"),
        ("joint-blocks", 50_000, "timed"),
        ("jax-blocks", 16_384, "timed"),
        ("scipy-blocks", 512, "timed"),
        ("gss-aco-blocks", 256, "timed"),
        ("network-blocks", 512, f"timed for joint in {network.NAME}, and a sixteenth as many for SciPy"),
        ("cvxpy-steps", 3, "timed"),
    ]:
        parser.add_argument(
            f"--{name}", type=count, default=default, metavar="N", help=f"{meaning} (default: {default})"
        )
    args = parser.parse_args()
    if args.binary and not shutil.which(args.binary.resolve()):
        parser.error(f"--binary {args.binary} is not an executable file")
    if not args.binary and not shutil.which("cargo"):
        parser.error("cargo is missing: install Rust, or name a built foghaul with --binary")
    if args.json.is_dir() or not args.json.parent.is_dir():
        parser.error(f"--json {args.json} must be a file in a folder that exists")
    if args.cores > len(available := usable_cores()):
        parser.error(f"--cores is {args.cores}, but there are only {len(available)}")
    return args


def usable_cores() -> list[int]:
    return sorted(os.sched_getaffinity(0)) if sys.platform == "linux" else list(range(os.cpu_count() or 1))


def build() -> Path:
    if subprocess.run(["cargo", "build", "--release", "--locked", "--bin", "foghaul"], cwd=ROOT).returncode:
        raise EngineError("foghaul did not build")
    return TARGET / "release" / "foghaul"


def time_network(engine: Engine, args: argparse.Namespace) -> dict[str, contenders.Timing]:
    """Of the peers, only SciPy takes this size."""
    saved = engine.run("joint", -(-args.network_blocks // 16), save_matrices=True)
    timings = {"joint": contenders.time_joint(engine, args.network_blocks, args.repeats, saved)}
    if "scipy" in args.peers:
        timings["scipy"] = contenders.time_scipy(saved.blocks())
    return timings


def race(engine: Engine, args: argparse.Namespace) -> dict[str, contenders.Timing]:
    if engine.weather == network.NAME:
        return time_network(engine, args)
    saved = engine.run("joint", max(args.jax_blocks, args.scipy_blocks, args.gss_aco_blocks), save_matrices=True)
    blocks, timings = saved.blocks(), {"joint": contenders.time_joint(engine, args.joint_blocks, args.repeats, saved)}
    if "jax" in args.peers:
        timings["jax"] = contenders.time_jax(blocks[: args.jax_blocks], args.repeats, args.cores)
    if "scipy" in args.peers:
        timings["scipy"] = contenders.time_scipy(blocks[: args.scipy_blocks])
    if "gss-aco" in args.peers or "cvxpy" in args.peers:
        gss_aco = engine.run("gss-aco", args.gss_aco_blocks)
        timings["gss-aco"] = contenders.time_gss_aco(gss_aco)
        if "cvxpy" in args.peers:
            timings["cvxpy"] = contenders.time_cvxpy(engine, blocks[:1], args.cvxpy_steps, gss_aco)
    return timings


def main() -> None:
    args = parse()
    binary = args.binary.resolve() if args.binary else build()
    if sys.platform == "linux":
        os.sched_setaffinity(0, usable_cores()[: args.cores])
    versions = {name: version(name) for name in ("numpy", "scipy", "jax", "cvxpy", "clarabel")}
    versions["python"] = platform.python_version()
    versions["foghaul"] = subprocess.check_output([binary, "--version"], text=True).strip().removeprefix("foghaul ")
    device = Engine(binary, args.weathers[0], args.seed, args.cores).run("joint", 1).device
    print(f"{device}, {args.cores} cores, seed {args.seed}, hybrid only", flush=True)
    weathers: dict[str, object] = {}
    setup = {"format_version": 1, "device": device, "cores": args.cores, "seed": args.seed, "versions": versions}
    for weather in args.weathers:
        comparison = report.compare(race(Engine(binary, weather, args.seed, args.cores), args))
        print(f"\n{report.table(weather, comparison)}", flush=True)
        weathers[weather] = comparison
        args.json.write_text(json.dumps({**setup, "weathers": weathers}, indent=2) + "\n")
    print(f"\nWrote {args.json}")


if __name__ == "__main__":
    try:
        main()
    except (EngineError, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")
