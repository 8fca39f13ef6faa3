"""Searching the constructions for the design that best meets a request."""
