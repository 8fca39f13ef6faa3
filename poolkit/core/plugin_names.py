"""The only models and noises that the core names. It names no construction: those say what they are for."""

DEFAULT_MODEL = "agt"
DEFAULT_NOISE = "errors"
NO_NOISE = "none"

CT_MODEL = "ct"
"""The model that `calibrate` fits, and writes into an assay file."""
TYPICAL_QPCR = f"{CT_MODEL}:one_copy=38"
"""What a plan shows the loss by dilution with, where the lab has said nothing of its own."""

PAPER_MODELS = ("agt", "sgt", "ggt")
"""Asymmetric, symmetric and general group testing: for the paper's figures, and for trying out a lab's plugin."""
PAPER_NOISE = "dilution"
BATCH_PAPERS = ("bench-sheet", "labels")
