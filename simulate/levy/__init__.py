"""Simulating queues driven by a Lévy process."""
