"""One server with Poisson arrivals and any service time: M/G/1 and M/G/1/K.

In these modules λ is the arrival rate, S is a service time, ρ = λ·E[S] is the load, and K is the
capacity. A is the number of arrivals during one service.
"""
