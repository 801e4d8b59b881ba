"""`python -m queuecheck` is the command `queuecheck`."""

from .cli import main

if __name__ == "__main__":
    main()
