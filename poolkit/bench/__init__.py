"""A design at the bench: plate layout, volumes and deviations."""
