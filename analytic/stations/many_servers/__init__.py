"""Exponential servers with abandonment, a finite population or another order of service."""
