"""What the exporters share."""

import re
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files

from poolkit.plugin import PoolkitError, Run, plate_shape, well_position


def pool_plate(number: int) -> str:
    """A pool plate's name on a robot."""
    return f"Pools{number}"


def sample_plates(run: Run) -> dict[str, str]:
    """Each sample plate's name on a robot: its own, such as a barcode, unless that is a bare number or is taken."""
    taken = {pool_plate(number) for number in range(1, run.plates + 1)}
    names = {name: name for name in run.design.columns["plate"]}
    for name in names:
        is_bare_number = name.isdecimal() and len(name) < 5
        if is_bare_number or name in taken:
            while names[name] in names:
                names[name] = f"Samples{names[name]}"
    return names


def is_rack(plate: int) -> bool:
    """Whether it has no plate's shape. A rack prints as 3x5."""
    return not str(plate).isdecimal()


def holder_noun(plate: int) -> str:
    """What people call it."""
    return "rack" if is_rack(plate) else "plate"


def holder(plate: int) -> str:
    """Such as "plates of 96" or "racks of 3x5"."""
    return f"{holder_noun(plate)}s of {plate}"


def missing_wells(wells: Iterable[str], plate: int) -> list[str]:
    """Those of the wells that a plate does not have."""
    rows, columns = plate_shape(plate)
    places = {well: well_position(well) or (0, 0) for well in wells}
    return [well for well, (row, column) in places.items() if row >= rows or column >= columns]


def some(items: Sequence[str]) -> str:
    """The first few of a list, for a message."""
    rest = f" and {len(items) - 3:,} more" if len(items) > 3 else ""
    return ", ".join(items[:3]) + rest


def plain(text: str, longest: int) -> str:
    """Text for formats that have no quoting: anything that could end a field or start a formula becomes _."""
    return re.sub(r"^[-+]|[^A-Za-z0-9 _.+#()/:-]", "_", text)[:longest]


def plain_title(run: Run) -> str:
    """The run and round for such formats. A name that loses characters is followed by its mark, which is its alone."""
    name = plain(run.name, len(run.name))
    return run.title if name == run.name else f"Run {name}, round {run.round} ({run.mark('')})"


def require_apart(written: Mapping[str, str], what: str) -> None:
    """Refuse names that a format would write alike."""
    first: dict[str, str] = {}
    for name, spelled in written.items():
        if first.setdefault(spelled, name) != name:
            raise PoolkitError(
                f'The {what} "{first[spelled]}" and "{name}" would both be "{spelled}" in this format. Rename one.',
                "exporter",
            )


def rendered(template: str, **values: object) -> str:
    """One of this package's templates. In a page every value is escaped, and a script has the filter `literal`."""
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        undefined=StrictUndefined, keep_trailing_newline=True, trim_blocks=True, autoescape=".html" in template
    )
    environment.filters["literal"] = ascii
    return environment.from_string(files(__package__).joinpath(template).read_text("utf-8")).render(values)
