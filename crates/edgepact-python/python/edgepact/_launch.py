"""How node processes are started."""

import os
import sys

# The folder replaces the working directory on the path, which could hold another `edgepact`.
_NODE = "import sys; sys.path[0] = sys.argv.pop(1); from edgepact.__main__ import main; main()"


def node_program() -> tuple[str, list[str]]:
    """This interpreter, and the arguments with which it runs this copy of the command."""
    return sys.executable, ["-c", _NODE, os.path.dirname(os.path.dirname(__file__))]
