"""One server with Poisson arrivals and any service law."""
