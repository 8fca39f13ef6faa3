"""All that a plugin needs. The built-in plugins use nothing more; docs/plugins.md shows how."""

from poolkit.core.arrays import Array
from poolkit.core.constructions import Code, Construction, Request
from poolkit.core.errors import PoolkitError
from poolkit.core.formats import Document, Exporter, Offer, Reader, Sheet
from poolkit.core.models import Noise, OutcomeModel, QuantitativeModel
from poolkit.core.readings import Entry
from poolkit.core.routine import plain_target
from poolkit.core.run import Run, Stroke, Transfer, Well
from poolkit.core.text.numbers import parse_number
from poolkit.core.text.quoting import csv_text, for_excel
from poolkit.core.text.words import heading_key
from poolkit.core.wells import plate_shape, tidy_well, well_name, well_position
from poolkit.core.writers import Call, TargetCall, Writer
from poolkit.registry.hooks import Register, hookimpl
from poolkit.tables.cells import is_result, result_word
from poolkit.tables.documents import open_document
from poolkit.tables.grids import Grid, find_grids
from poolkit.tables.headings import heading_means
from poolkit.tables.languages import in_english
from poolkit.tables.layouts import Layout, TableReader
from poolkit.tables.table import Table, find_tables

__all__ = [
    "Array",
    "Call",
    "Code",
    "Construction",
    "Document",
    "Entry",
    "Exporter",
    "Grid",
    "Layout",
    "Noise",
    "Offer",
    "OutcomeModel",
    "PoolkitError",
    "QuantitativeModel",
    "Reader",
    "Register",
    "Request",
    "Run",
    "Sheet",
    "Stroke",
    "Table",
    "TableReader",
    "TargetCall",
    "Transfer",
    "Well",
    "Writer",
    "csv_text",
    "find_grids",
    "find_tables",
    "for_excel",
    "heading_key",
    "heading_means",
    "hookimpl",
    "in_english",
    "is_result",
    "open_document",
    "parse_number",
    "plain_target",
    "plate_shape",
    "result_word",
    "tidy_well",
    "well_name",
    "well_position",
]
