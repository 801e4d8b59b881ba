"""Searches with Hypothesis: for a counterexample to a formula, or to a law."""
