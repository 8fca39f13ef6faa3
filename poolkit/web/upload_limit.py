"""How much a request may bring. It stays in memory, and one that brings too much gets our own message."""

import io

from flask import Flask, Request, abort, request
from werkzeug.formparser import FormDataParser

MOST_UPLOAD = 24 << 20
"""For the files of one request together. static/upload_limit.js has the same number."""
TOO_LARGE = f"The files are larger than {MOST_UPLOAD >> 20} MB together."
_MOST_FORM = MOST_UPLOAD + (64 << 10)
"""With room for the other fields."""
_MOST_BODY = MOST_UPLOAD * 4 // 3
"""In JSON, files travel as base64."""
MOST_HEARD = 4 * _MOST_BODY
"""The server hears out a request up to this size, so that we can answer it. A browser's script stops a larger one."""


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
