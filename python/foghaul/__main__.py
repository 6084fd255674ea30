"""The `foghaul` command."""

import signal
import sys

from ._extension import native


def main() -> int:
    # The command handles Ctrl-C itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return native.main(sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
