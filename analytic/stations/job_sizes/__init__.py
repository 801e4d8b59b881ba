"""Disciplines that share the server, or that go by the size of a job."""
