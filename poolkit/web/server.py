"""The web server: the application, how it refuses, and where it listens."""

import logging
import socket
from collections.abc import Iterable, Sequence
from ipaddress import ip_address
from pathlib import PurePosixPath
from typing import Any

from flask import Flask, Response, current_app, jsonify, render_template, request
from waitress.server import create_server
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from poolkit.core.errors import PoolkitError
from poolkit.core.flags import showing_flags
from poolkit.inputs.refusals import RefusedError
from poolkit.lab.folder import Lab
from poolkit.settings.option import Stage
from poolkit.settings.options import options_of
from poolkit.web.actions import actions
from poolkit.web.admission import LOOPBACK, is_admitted, refuse_other_sites, require_token, with_token
from poolkit.web.bench_actions import bench_actions
from poolkit.web.desk.context import LAB
from poolkit.web.desk.screens import add_desk
from poolkit.web.desk.tablet import REACH, Reach
from poolkit.web.progress import add_progress
from poolkit.web.rates import rates
from poolkit.web.upload_limit import MOST_HEARD, TOO_LARGE, limit_uploads
from poolkit.web.wording import add_wording, offers_of

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_DESK_HEADERS = {"Referrer-Policy": "same-origin", "Cross-Origin-Resource-Policy": "same-origin"}
"""Under no-referrer, a browser sends the desk's own forms with "Origin: null"."""
_STATIC_TYPES = {".css": "text/css", ".js": "text/javascript"}
"""Not left to `mimetypes`: Windows' registry can call a script text/plain, and a browser then refuses to run it."""


def _refusal(message: str, status: int, **more: Any) -> tuple[Response | str, int]:
    """As JSON for the page's scripts, and as a screen where a browser went to one of the desk's."""
    if LAB in current_app.config and not request.path.startswith("/_page/"):
        return render_template("desk/refused.html" if is_admitted() else "desk/outside.html", message=message), status
    return jsonify(error=message, **more), status


def create_app(hosts: Iterable[str] = (), lab: Lab | None = None) -> Flask:
    """The application. Without a lab it keeps nothing between requests: the browser holds the workbook."""
    app = Flask(__name__, template_folder="pages")
    app.register_blueprint(actions)
    app.register_blueprint(bench_actions)
    app.register_blueprint(rates)

    refuse_other_sites(app, hosts)
    if lab:
        require_token(app)
    limit_uploads(app)
    app.wsgi_app = showing_flags()(app.wsgi_app)  # type: ignore[method-assign]
    add_progress(app)
    add_wording(app)

    @app.after_request
    def add_headers(response: Response) -> Response:
        for name, text in (_HEADERS | _DESK_HEADERS if lab else _HEADERS).items():
            if name != "Content-Security-Policy" or name not in response.headers:  # a paper has a stricter one
                response.headers[name] = text
        return response

    @app.after_request
    def set_static_type(response: Response) -> Response:
        suffix = PurePosixPath(request.path).suffix
        if request.endpoint == "static" and response.status_code < 400 and suffix in _STATIC_TYPES:
            response.content_type = f"{_STATIC_TYPES[suffix]}; charset=utf-8"
        return response

    @app.errorhandler(PoolkitError)
    def bad_input(error: PoolkitError) -> tuple[Response | str, int]:
        return _refusal(str(error), 400, field=error.field, **offers_of(error))

    @app.errorhandler(RefusedError)
    def refused_file(error: RefusedError) -> tuple[Response | str, int]:
        # As pairs, since JSON objects do not keep their order here.
        offers = [vars(offer) | {"choices": list(offer.choices.items())} for offer in error.offers]
        return _refusal(error.cause, 400, field=error.field, offers=offers)

    @app.errorhandler(HTTPException)
    def bad_request(error: HTTPException) -> tuple[Response | str, int]:
        too_large = f"{TOO_LARGE} {'Choose fewer or smaller ones.' if lab else 'Use the command line for them.'}"
        message = too_large if isinstance(error, RequestEntityTooLarge) else error.description
        return _refusal(str(message), error.code or 500, field="")

    app.jinja_env.globals.update(Stage=Stage, options_of=options_of)
    if lab:
        add_desk(app, lab)
    app.add_url_rule("/single-run" if lab else "/", "page", lambda: render_template("index.html"))
    return app


def _address(host: str, port: int) -> str:
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def reach_of(host: str, listening_on: str, port: int, other_names: Sequence[str]) -> Reach:
    """From where a server can be reached that was given `host`, which the system took as the IP `listening_on`."""
    bound = ip_address(listening_on)
    if bound.is_loopback:
        return Reach((*LOOPBACK, host.lower()))
    if bound.is_unspecified:
        return Reach((*LOOPBACK, host), True, _address(other_names[0], port) if other_names else "")
    return Reach(LOOPBACK, True, _address(host, port))


def open_server(host: str, port: int, other_names: Sequence[str], lab: Lab | None = None) -> tuple[Any, str]:
    """A server that is listening, and the address to open. No request or answer spills to disk."""
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise PoolkitError(f"Cannot listen on {host}, port {port}: {error.strerror}. Try another --port.") from None
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a request that waits its turn is no news
    listening_on, port = listener.getsockname()[:2]
    app = create_app([host, *other_names], lab)
    app.config[REACH] = reach_of(host, listening_on, port, other_names)
    server = create_server(
        app,
        sockets=[listener],
        max_request_body_size=MOST_HEARD,
        inbuf_overflow=2 * MOST_HEARD,
        outbuf_overflow=1 << 31,
        clear_untrusted_proxy_headers=False,  # admission reads X-Forwarded-Proto, and no other
        ident="poolkit",
    )
    own_name = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(listening_on, host)  # browsers do not open "every address"
    return server, with_token(app, _address(own_name, port))
