"""Opening any file, finding its tables, grids and headings, and saying what its cells mean."""
