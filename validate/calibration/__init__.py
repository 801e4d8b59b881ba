"""The harness measured against itself: its error rates, and the faults that it catches."""
