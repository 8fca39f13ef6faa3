"""Finding plugins, making them from specs and checking them."""
