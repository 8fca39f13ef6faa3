"""The checks of a plate. Each is a named rule that yields findings, before the decoder sees anything.

docs/checks.md states each rule of thumb, and how a lab overrules it.
"""
