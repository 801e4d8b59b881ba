"""Simulation of G/G/c/K: two engines, and what is measured along their paths."""
