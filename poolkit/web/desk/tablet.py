"""Pairing a tablet: the address with the token, as a QR code."""

from dataclasses import dataclass

import segno
from flask import Blueprint, current_app, render_template, request

from poolkit.web.admission import LOOPBACK, host_name, with_token

tablet = Blueprint("tablet", __name__)
REACH = "POOLKIT_REACH"
"""The key of the Reach in the application's config."""


@dataclass(frozen=True)
class Reach:
    """From where the server can be reached."""

    local_names: tuple[str, ...] = LOOPBACK
    """Its names that are of no use on another device."""
    is_on_network: bool = False
    address: str = ""
    """For other devices, if one is known."""


@tablet.get("/tablet")
def pairing() -> str:
    """A browser that came over the network or through a proxy knows best which address works."""
    reach = current_app.config.get(REACH, Reach())
    address = reach.address if host_name() in reach.local_names else request.host_url
    entry = address and with_token(current_app, address)
    code = entry and segno.make_qr(entry, error="m").svg_data_uri(scale=6, light="#fff")
    return render_template("desk/tablet.html", entry=entry, code=code, is_on_network=reach.is_on_network)
