"""Calibration on models that Hypothesis draws, and that nobody chose with the engines in mind."""
