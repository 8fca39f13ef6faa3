"""A user's file, read once, so that what is stored is what was used."""

from __future__ import annotations

import io
from contextlib import suppress
from typing import NamedTuple

from poolkit.core.errors import PoolkitError
from poolkit.core.formats import Document
from poolkit.inputs.run_sheets import stored_checksum
from poolkit.lab.journal import Step
from poolkit.tables.documents import Source, load_bytes, open_document


class UserFile(NamedTuple):
    """Its name and content."""

    name: str
    data: bytes

    @classmethod
    def load(cls, source: Source) -> UserFile:
        return cls(*load_bytes(source))

    @classmethod
    def kept_in(cls, step: Step, kept: dict[str, str]) -> UserFile:
        """The file that `Draft.keep` stored."""
        return cls(kept["name"], step.read(kept["file"]))

    def stream(self) -> io.BytesIO:
        """It as the readers take it."""
        stream = io.BytesIO(self.data)
        stream.name = self.name
        return stream

    def document(self) -> Document | None:
        """None if it cannot be opened. Whoever reads it then says why."""
        with suppress(PoolkitError):
            return open_document(self.stream())
        return None

    @property
    def is_run_workbook(self) -> bool:
        document = self.document() if self.data.startswith(b"PK") else None
        return bool(document and stored_checksum(document))
