"""`python -m foghaul.cluster`"""

import argparse
import signal
import sys

from .._errors import FoghaulError, InputError
from ._driver import Plan, run_flags

USAGE = "python -m foghaul.cluster SCENARIO --out DIR [OPTIONS] [FLAGS OF foghaul run]"


def main() -> int:
    description = "Run a study on a Ray cluster. The same command finishes what is missing."
    parser = argparse.ArgumentParser("foghaul.cluster", USAGE, description, allow_abbrev=False)
    parser.add_argument("scenario", help="a scenario file, or the name of a bundled scenario")
    parser.add_argument("--out", "-o", required=True, metavar="DIR", help="the results folder, on this machine")
    parser.add_argument("--address", help="the cluster's address [default: RAY_ADDRESS, or the cluster running here]")
    parser.add_argument("--channels", metavar="FILE", help="a channel file, which is sent to the nodes")
    parser.add_argument("--backend", choices=["auto", "gpu", "cpu"], default="auto", help="where tasks compute")
    parser.add_argument("--precision", choices=["f32", "f64"], default="f32", help="f64 runs on the CPUs")
    parser.add_argument("--threads", type=int, default=1, metavar="N", help="the cores of a task [default: 1]")
    parser.add_argument("--task-blocks", type=int, metavar="N", help="the blocks of a task [default: sized by time]")
    parser.add_argument("--retries", type=int, default=3, metavar="N", help="how often a lost task is redone")
    # argparse would take the value of a flag that it does not know for the scenario.
    if sys.argv[1:] and sys.argv[1].startswith("-") and not {"-h", "--help"} & set(sys.argv):
        parser.error("the scenario comes first")
    args, flags = parser.parse_known_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        plan = Plan(args.address, args.backend, args.precision, args.threads, args.task_blocks, args.retries)
        results = run_flags(args.scenario, args.out, args.channels, flags, plan, progress=None)
        print(f"{results}\nResults are in {args.out}")
    except KeyboardInterrupt:
        print("error: interrupted; the stored blocks are safe, and the same command goes on", file=sys.stderr)
        return 1
    except FoghaulError as error:
        print(f"error: {error._for_the_command or error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
