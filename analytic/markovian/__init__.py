"""Queues with exponential service."""
