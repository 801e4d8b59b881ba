"""The stress test: calibration on models that nobody chose with the engines in mind.

Hypothesis draws the `questions`. `examination` holds the simulation of each against the solver, or
against one of the `identities`. `campaign` counts what came of that, and `report` shows it.
The questions and identities for stations and for Markov models have files of their own, and `parts`
holds the strategies that the families share.
"""
