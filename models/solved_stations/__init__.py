"""The families of questions about stations that each solver declares, under the solver's name.

They are here, below both routes, so that a refusal can point to `solve` without importing it.
"""
