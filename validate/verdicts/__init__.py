"""Verdicts on claims: on a number, on a whole distribution, and on the slip behind a fail."""
