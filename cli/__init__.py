"""The command line. Its commands import what they need when they run, so --help is immediate."""

import sys

# Under a limit on the size of files, Python 3.11 stores truncated bytecode, and every later import
# of that module fails. This comes first, because each import below may write some.
if sys.platform != "win32":
    import resource

    if 0 <= resource.getrlimit(resource.RLIMIT_FSIZE)[0] < 2**24:
        sys.dont_write_bytecode = True

from .main import main

__all__ = ["main"]
