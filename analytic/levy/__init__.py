"""Queues driven by a Lévy process that jumps one way.

The theorems are those of Starreveld, Bekker and Mandjes, *Transient analysis of one-sided
Lévy-driven queues*. The modules share this notation:

- Q_t is the workload at the time t, and x is its value at the start. T is a fixed or random time.
- Y is whichever of the net input and its mirror image has no jumps down. The "free" process is the
  one that is not reflected at 0.
- φ(s) = log E[e^{-s·Y_1}] is the Laplace exponent of Y, and ψ is its right inverse. For an input
  with no jumps up, the paper calls them Φ and Ψ.
- q is the variable of a Laplace transform in time, or the rate of an exponential time.
"""
