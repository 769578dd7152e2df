"""The `edgepact` command."""

import signal
import sys

from edgepact import _native


def main() -> None:
    """Runs the command line, and exits with the command's code."""
    # The command catches Ctrl-C itself, and Python would raise it a second time afterwards.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["edgepact", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
