"""The `boxlog` command."""

import signal
import sys

from . import _native


def main() -> None:
    # The command has its own handler where it can stop cleanly, and Python's would never get to run.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.command_line(["boxlog", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
