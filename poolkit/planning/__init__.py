"""Choosing a design, simulating it and estimating prevalence."""
