"""Tables with a row for each pool, from which rates are estimated."""
