"""Answers that follow from those of a simpler queue, or from a general law."""
