"""The public names, signatures, options and plugin parameters, against the list that was released."""

import dataclasses
import inspect

import click

import poolkit
from helpers import ROOT
from poolkit.cli import main

RETURNED = {
    poolkit.Design: "samples pools matrix columns construction guarantee model noise prevalence warnings "
    "to_frame from_matrix",
    poolkit.Run: "design wells plate plates sample_plate volume warnings transfers name round title mark strokes "
    "deviations sample_volume well_volume targets control_target",
    poolkit.Readings: "name reader warnings to_frame",
    poolkit.Result: "calls positives retests disagreeing controls checks failed_plates method converged warnings "
    "record run final history",
}


def arguments(name, function):
    """A line for each argument, so that adding a keyword adds a line and changes none."""
    yield name
    for index, each in enumerate(inspect.signature(function).parameters.values()):
        default = "" if each.default is each.empty else f"={each.default!r}"
        yield f"{name}({'*' if each.kind is each.KEYWORD_ONLY else index}, {each.name}{default})"


def members(name, cls):
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    own = RETURNED[cls].split() if cls in RETURNED else [n for n in {*vars(cls), *fields} if not n.startswith("_")]
    for member in own:
        value = None if member in fields else getattr(cls, member)
        yield from arguments(f"{name}.{member}", value) if callable(value) else [f"{name}.{member}"]
    yield from arguments(name, cls) if fields and cls not in RETURNED else [name]


def options(command, path):
    yield path
    for each in command.params:
        yield from (f"{path} {flag}" for flag in each.opts)
    for name, inner in command.commands.items() if isinstance(command, click.Group) else ():
        yield from options(inner, f"{path} {name}")


def returned_records():
    design = poolkit.make_design(6, positives=1)
    result = poolkit.decode(poolkit.lay_out(design), {"P01": "positive", **dict.fromkeys(design.pools[1:], "negative")})
    plan, simulation = poolkit.plan(6, prevalence=0.1), poolkit.simulate(design, runs=1)
    return {
        "guarantee": design.guarantee,
        "verdict": poolkit.verify(design),
        "control": result.controls[0],
        "check": result.checks[0],
        "disagreement": result.disagreeing[0],
        "record": dict(result.record),
        "deviation": poolkit.amend(design, drop="S001").deviations[0],
        "plan": plan,
        "candidate": plan.recommended,
        "simulation": simulation,
        "figures": dict(simulation.figures),
        "figure": simulation.figures["tests"],
        "estimate": poolkit.prevalence_from_counts([(5, 4, 1)]),
        "plugin": poolkit.list_plugins()[0],
    }


def surface():
    for module in (poolkit, poolkit.plugin, poolkit.theory):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value) and value.__module__.startswith("poolkit"):
                yield from members(path, value)
            else:
                yield from arguments(path, value) if inspect.isfunction(value) else [path]
    for name, value in returned_records().items():
        yield from (f"<{name}>.{key}" for key in (value if isinstance(value, dict) else vars(value)) if key[0] != "_")
    yield from options(main, "$ poolkit")
    for info in poolkit.list_plugins():
        if info.package == "poolkit":
            yield f"{info.kind} {info.name}"
            yield from (f"{info.kind} {info.name}:{each.name}={each.default}" for each in info.parameters)


def test_the_public_surface_is_the_released_one():
    released, present = set((ROOT / "tests/public_surface.txt").read_text("utf-8").splitlines()), set(surface())
    assert sorted(released - present) == [], "released, and now changed or gone"
    assert sorted(present - released) == [], "new: add it to public_surface.txt if it is meant to be public"
