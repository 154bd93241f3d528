"""The `sensorpick` command."""

import signal
import sys

from . import _core


def main() -> int:
    """Runs the command line on the process's arguments, and gives its exit code."""
    # The command has its own response to Ctrl-C.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.main(["sensorpick", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
