"""Numerical tools that know nothing about queues."""
