"""What the Rates tab asks of the server."""

from flask import Blueprint

rates = Blueprint("rates", __name__, url_prefix="/_page")
