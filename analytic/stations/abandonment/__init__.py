"""Poisson arrivals to exponential servers, with abandonment or another order of service."""
