"""The bench: plates, volumes, controls, replicates and rounds."""
