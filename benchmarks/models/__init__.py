"""Synthetic Pyomo models of kinds that the search was not tuned on. All figures are assumed."""
