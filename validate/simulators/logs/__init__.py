"""The audit of a customer log from somebody else's simulator."""
