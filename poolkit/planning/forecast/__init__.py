"""What a design will cost and find: by formula, by estimate and by simulation."""
