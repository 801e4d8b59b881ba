"""Tails that are too small for plain simulation."""
