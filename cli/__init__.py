"""The command line. Its commands import what they need when they run, so --help is immediate."""

from .main import main

__all__ = ["main"]
