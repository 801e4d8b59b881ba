"""Markov chains of M/G/1 type, and their level-increment truncation."""
