"""Designs that heed the sample list: priors, and who must go together or stay apart."""
