"""How much a request may bring. It stays in memory, and one that brings too much gets our own message."""

import io
from typing import Any

from flask import Flask, Request, abort, request
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from werkzeug.formparser import FormDataParser

MOST_UPLOAD = 24 << 20
"""For the files of one request together. static/upload_limit.js has the same number."""
TOO_LARGE = f"The files are larger than {MOST_UPLOAD >> 20} MB together."
_MOST_FORM = MOST_UPLOAD + (64 << 10)
"""With room for the other fields."""
_MOST_BODY = MOST_UPLOAD * 4 // 3
"""In JSON, files travel as base64."""


class _RequestInMemory(Request):
    """Flask would put a form's larger files among the system's temporary files."""

    def make_form_data_parser(self) -> FormDataParser:
        parser = super().make_form_data_parser()
        parser.stream_factory = lambda *_, **__: io.BytesIO()
        return parser


def limit_uploads(app: Flask) -> None:
    """Refuse what is too large before any route sees it. That is the only limit: a pasted list may be as long."""
    app.request_class = _RequestInMemory
    app.config.update(MAX_CONTENT_LENGTH=_MOST_BODY, MAX_FORM_MEMORY_SIZE=None, MAX_FORM_PARTS=None)

    @app.before_request
    def check_size() -> None:
        if (request.content_length or 0) > (_MOST_BODY if request.is_json else _MOST_FORM):
            abort(413)


class _Body:
    """Where waitress collects a request's body. Past the limit, it only counts."""

    def __init__(self) -> None:
        self.kept, self.size = io.BytesIO(), 0

    def __len__(self) -> int:
        return self.size

    def append(self, data: bytes) -> None:
        self.size += len(data)
        if self.size <= _MOST_BODY:
            self.kept.write(data)

    def getfile(self) -> io.BytesIO:
        self.kept.seek(0)
        return self.kept

    def close(self) -> None:
        self.kept.close()


class _Parser(HTTPRequestParser):
    def parse_header(self, header_plus: bytes) -> None:
        super().parse_header(header_plus)
        receiver: Any = self.body_rcv
        if receiver is not None:
            receiver.buf = _Body()


class PatientChannel(HTTPChannel):
    """A connection that hears out a request of any size, so that the application can answer it.

    At a limit of its own, waitress hangs up on a browser that is still sending, which then shows only a reset. Without
    one, it would keep the whole body, in memory or on disk.
    """

    parser_class = _Parser
