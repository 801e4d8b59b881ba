"""Stations with phase-type times, solved as Markov chains."""
