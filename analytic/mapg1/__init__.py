"""One server with Markovian arrivals, single (MAP) or in batches (BMAP), and any service time.

The theorems are those of Vatamidou, Adan, Vlasiou and Zwart, *Corrected phase-type approximations
for the workload of the MAP/G/1 queue with heavy-tailed service times*. The modules share this
notation:

- D_k holds the rates of phase changes that bring k arrivals, and D is their sum. π is stationary
  for D, λ is the arrival rate, ρ is the load, and e is a column of ones.
- S is a service time. F̃(s) is its transform, and T̃(s) = (1 - F̃(s))/s is that of its tail.
- u holds the probabilities of being idle in each phase. Q generates the phase process as it is seen
  during idle time, and G holds the probabilities of the phase at a busy period's end.
- M(s) = s·I + D0 + D1·F̃(s).
"""
