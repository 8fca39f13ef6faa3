"""Adding the desk to the application."""

from flask import Flask

from poolkit.lab.folder import Lab
from poolkit.web.desk.assays import assays
from poolkit.web.desk.context import LAB


def add_desk(app: Flask, lab: Lab) -> None:
    """Serve a lab folder's screens."""
    app.config[LAB] = lab
    app.jinja_env.globals["lab_name"] = lab.folder.name
    app.register_blueprint(assays)
