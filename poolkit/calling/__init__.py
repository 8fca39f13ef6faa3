"""From a round's readings to calls: matching, controls, cut-offs, targets, rounds and history."""
