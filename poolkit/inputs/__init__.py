"""Opening users' files: sample lists, matrices and results."""
