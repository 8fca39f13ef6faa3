"""Who is let in: no other site, and to a lab folder only whoever has the token."""

import secrets
from collections.abc import Iterable
from datetime import timedelta
from urllib.parse import quote, urlencode, urlsplit

from flask import Flask, abort, current_app, g, redirect, request
from werkzeug.middleware.proxy_fix import ProxyFix
from werkzeug.wrappers import Response

LOOPBACK = ("127.0.0.1", "localhost", "::1")
TOKEN = "POOLKIT_TOKEN"
"""The key of the token in the application's config, which is the only place where the server keeps it."""
_READING = ("GET", "HEAD")
_COOKIE_LIFE = timedelta(days=30)
"""A tablet's browser is often shut down by its system. The cookie is of no use once the server has stopped."""
_NO_TOKEN = (
    "This browser is not signed in, or poolkit was started again since. On the computer that runs poolkit, open the "
    "whole address that it showed when it started. On a tablet, scan the code under Tablet on that computer."
)


def host_name() -> str:
    """The name by which the browser asked for the server, in lower case. Empty if it is no proper name."""
    host = request.headers.get("Host", "")
    try:
        parts = urlsplit(f"//{host}")
        return (parts.hostname or "") if parts.netloc == host and "@" not in host and parts.port != 0 else ""
    except ValueError:
        return ""


def with_token(app: Flask, address: str) -> str:
    """The address that signs a browser in, if the application asks for that."""
    return f"{address}?token={app.config[TOKEN]}" if TOKEN in app.config else address


def is_admitted() -> bool:
    """Whether the request has shown the token. An answer to any other must hold nothing of the lab."""
    return bool(g.get("admitted"))


def _is_from_elsewhere() -> bool:
    """Another port of this computer is the same "site" to a browser, and gets the cookie. So only origins count."""
    host = request.headers["Host"]
    if "Origin" in request.headers:
        return request.headers["Origin"] not in (f"{request.scheme}://{host}", f"https://{host}")
    site = request.headers.get("Sec-Fetch-Site", "none")
    return request.method not in _READING and site not in ("same-origin", "none")


def refuse_other_sites(app: Flask, hosts: Iterable[str]) -> None:
    """Other sites must not reach the page through a browser, by their own name or with their own forms and scripts."""
    allowed = {name.lower() for name in (*LOOPBACK, *hosts) if name}
    # Anybody may claim to have come by https, as that only makes the checks and the cookie stricter.
    app.wsgi_app = ProxyFix(app.wsgi_app, x_for=0, x_proto=1)  # type: ignore[method-assign]

    @app.before_request
    def check_site() -> None:
        if host_name() not in allowed:
            on_the_desk = "Use the address that poolkit showed when it started, or ask whoever starts it to allow this."
            way_out = on_the_desk if TOKEN in app.config else "Start poolkit serve with --allow-host NAME."
            abort(403, f"This name for the server is not allowed. {way_out}")
        if _is_from_elsewhere():
            abort(403, "Requests from other sites are refused.")


def _is_token(text: str) -> bool:
    return secrets.compare_digest(text.encode(errors="replace"), current_app.config[TOKEN].encode())


def _cookie_name() -> str:
    """A browser keeps one set of cookies for all ports, and two labs on one computer must not sign each other out."""
    port = urlsplit(f"//{request.headers['Host']}").port or (443 if request.is_secure else 80)
    return f"poolkit-{port}"


def _signed_in() -> Response:
    """Move the token from the address into a cookie."""
    rest = urlencode([(name, value) for name, value in request.args.items(multi=True) if name != "token"])
    answer = redirect(f"/{quote(request.path.lstrip('/'))}{'?' if rest else ''}{rest}", 303)
    # Lax, since a browser holds a Strict cookie back when the address came from a camera's app or a link.
    answer.set_cookie(
        _cookie_name(), current_app.config[TOKEN], _COOKIE_LIFE, secure=request.is_secure, httponly=True, samesite="Lax"
    )
    return answer


def require_token(app: Flask) -> None:
    """Draw a new token, and refuse every request without it, except for static files."""
    app.config[TOKEN] = secrets.token_hex(24)

    @app.before_request
    def check_token() -> Response | None:
        scheme, _, from_script = request.headers.get("Authorization", "").partition(" ")
        in_address = request.args.getlist("token") if request.method in _READING else []
        shown = [*in_address, *request.cookies.getlist(_cookie_name())]
        if scheme.lower() == "token":
            shown.append(from_script.strip())
        g.admitted = any(map(_is_token, shown))
        if not g.admitted and request.endpoint != "static":
            abort(403, _NO_TOKEN)
        return _signed_in() if g.admitted and in_address else None
