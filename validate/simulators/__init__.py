"""Verdicts on other people's simulators, from their replications or their logs."""
