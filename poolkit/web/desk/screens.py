"""Adding the desk to the application."""

from poolkit.core.text.words import count
from poolkit.web.desk.today import today
from poolkit.web.desk.batches import batches
from poolkit.web.desk.dropping import dropping
from poolkit.web.desk.samples import samples
from poolkit.web.desk.trends import trends
from flask import Flask

from poolkit.lab.folder import Lab
from poolkit.web.desk.context import LAB


def add_desk(app: Flask, lab: Lab) -> None:
    """Serve a lab folder's screens."""
    app.config[LAB] = lab
    app.jinja_env.globals["lab_name"] = lab.folder.name
    app.jinja_env.globals["count"] = count
    for blueprint in (today, batches, dropping, samples, trends):
        app.register_blueprint(blueprint)
