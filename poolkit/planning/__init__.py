"""Choosing a design, forecasting its cost and simulating it."""
