"""One server with Markovian arrivals and any service law."""
