"""Adding the desk to the application."""

from flask import Flask

from poolkit.core.text.words import count
from poolkit.lab.folder import Lab
from poolkit.web.desk.assays import assays
from poolkit.web.desk.batches import batches
from poolkit.web.desk.bench import bench
from poolkit.web.desk.context import LAB
from poolkit.web.desk.dropping import dropping
from poolkit.web.desk.samples import samples
from poolkit.web.desk.tablet import tablet
from poolkit.web.desk.today import today
from poolkit.web.desk.trends import trends


def add_desk(app: Flask, lab: Lab) -> None:
    """Serve a lab folder's screens."""
    app.config[LAB] = lab
    app.jinja_env.globals.update(lab_name=lab.folder.name, count=count)
    for blueprint in (today, dropping, batches, bench, samples, trends, assays, tablet):
        app.register_blueprint(blueprint)
