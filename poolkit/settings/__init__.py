"""The table of options, the assay file, and what overrules what."""
