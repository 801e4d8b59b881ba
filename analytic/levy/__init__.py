"""Queues driven by a Lévy process that jumps one way."""
