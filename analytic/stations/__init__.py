"""Solvers for queues with classes, disciplines, patience, pauses and finite sources."""
