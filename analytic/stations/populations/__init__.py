"""Queues that are fed by a finite population."""
