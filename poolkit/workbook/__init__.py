"""The run workbook: its sheets and its stored record."""
