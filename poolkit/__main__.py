"""`python -m poolkit` runs the command line."""

from poolkit.cli import main

main(prog_name="poolkit")
