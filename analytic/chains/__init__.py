"""Markov chains of M/G/1 type, and their level-increment truncation.

The notation is that of Ouchi and Masuyama, *A geometric convergence formula for the
level-increment-truncation approximation of M/G/1-type Markov chains*:

- The block A_k changes the level by k ≥ -1. From level 0 the blocks are B_k, and B_-1 leads into
  it.
- π_k holds the stationary probabilities of the phases of level k, and π̄_0 is their sum over k ≥ 1.
- ϖ is stationary for Σ A_k, and σ = ϖ·Σ k·A_k·e is the mean drift, where e is a column of ones.
- G holds the probabilities of the phase in which the level first falls by one, and g is stationary
  for G.
"""
