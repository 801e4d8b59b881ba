"""Lets `python -m queuecheck.cli` run the command line."""

from .main import main

if __name__ == "__main__":
    main()
