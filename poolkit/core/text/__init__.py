"""Words, numbers and encodings as people write them."""
