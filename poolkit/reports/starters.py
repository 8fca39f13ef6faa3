"""Copying out what users start from: blank sheets, and a plugin package."""

import os
from pathlib import Path

from poolkit.core.errors import require
from poolkit.registry.catalogue import PLUGIN_NAME, catalogue, require_kind
from poolkit.reports.output import template, write_folder


def write_templates(folder: str | os.PathLike[str] = ".", *, force: bool = False) -> list[Path]:
    """Copy out the blank sample and result sheets, and a blank assay file.

    Parameters:
        folder: Where to put them. It is made if need be.
        force: Overwrite files that are there.

    Returns:
        The paths that were written.

    Example:
        >>> import poolkit
        >>> poolkit.write_templates("sheets")[0].name
        'assay.toml'
    """
    sheets = sorted(template("sheets").iterdir(), key=lambda file: file.name)
    return write_folder(folder, {file.name: file.read_bytes() for file in sheets}, force)


def new_plugin(name: str, kind: str, folder: str | os.PathLike[str] = ".", *, force: bool = False) -> list[Path]:
    """Write an installable package, with a working plugin and its test.

    Parameters:
        name: The plugin's name, and that of the package's folder.
        kind: "model", "noise", "construction", "reader", "exporter" or "writer".
        folder: Where to make that folder.
        force: Overwrite files that are there.

    Returns:
        The paths that were written.

    Example:
        >>> import poolkit
        >>> "pyproject.toml" in [path.name for path in poolkit.new_plugin("mine", "noise")]
        True
    """
    from jinja2 import StrictUndefined, Template

    require_kind(kind)
    require(
        PLUGIN_NAME.fullmatch(name), f'"{name}" will not do as a name: use letters, digits, - and _, a letter first.'
    )
    require(
        (kind, name.lower()) not in catalogue().plugins, f'There already is a {kind} "{name}". Choose another name.'
    )
    words = name.lower().replace("-", "_")
    title = words.title().replace("_", "")
    values = {
        "name": name,
        "kind": kind,
        "package": f"poolkit-{words.replace('_', '-')}",
        "module": f"poolkit_{words}_{kind}",
        "cls": f"{title}Plugin",
    }
    layout = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        f"{values['module']}.py": f"{kind}.py",
        f"tests/test_{words}.py": "test.py",
    }
    contents = {}
    for path, source in layout.items():
        text = template("plugin", f"{source}.jinja").read_text("utf-8")
        page = Template(text, undefined=StrictUndefined, keep_trailing_newline=True, trim_blocks=True)
        contents[path] = page.render(values).encode()
    return write_folder(Path(folder) / name, contents, force)
