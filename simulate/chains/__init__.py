"""Simulating Markov chains of M/G/1 type."""
