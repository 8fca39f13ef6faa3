"""What the source may not reach for: a built-in construction by its name, or a private part of a dependency."""

import ast
from dataclasses import replace

import poolkit
from helpers import ROOT
from poolkit.registry.catalogue import catalogue

CORE = sorted((ROOT / "poolkit").rglob("*.py"))
SOURCE = [*CORE, *sorted((ROOT / "plugins").rglob("*.py"))]


def nodes(files):
    return [(file.relative_to(ROOT), node) for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))]


def test_the_core_names_no_built_in_construction():
    names = {info.name for info in poolkit.list_plugins("construction") if info.package == "poolkit"}
    assert "dorfman" in names
    texts = [(file, node.value) for file, node in nodes(CORE) if isinstance(node, ast.Constant)]
    assert [f"{file}: {text}" for file, text in texts if str(text).partition(":")[0] in names] == []


def test_a_plan_finds_plain_pools_under_any_name(cli):
    plugins = catalogue().plugins
    plugins["construction", "plain"] = replace(plugins.pop(("construction", "dorfman")), name="plain")
    plan = poolkit.plan(48, prevalence=0.05, channels=8)
    (alone,) = (each for each in plan.candidates if each.largest_pool == 1)
    assert alone.options["construction"] == "plain:size=1"
    assert len(poolkit.make_design(48, **alone.options).pools) == 48


def test_no_text_file_is_left_to_the_systems_encoding():
    """On Windows, that is not UTF-8."""
    files = [*SOURCE, *ROOT.glob("tests/**/*.py"), *ROOT.glob("examples/**/*.py"), *ROOT.glob("docs/*.py")]
    before_encoding = {"read_text": 0, "write_text": 1}
    calls = [
        (file, node)
        for file, node in nodes(files)
        if getattr(getattr(node, "func", None), "attr", "") in before_encoding
    ]
    assert len(calls) > 100
    assert [
        f"{file}:{call.lineno}"
        for file, call in calls
        if len(call.args) == before_encoding[call.func.attr] and "encoding" not in [each.arg for each in call.keywords]
    ] == []


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def test_the_source_imports_no_private_module_or_name_of_a_dependency():
    imported = [
        (file, f"{getattr(node, 'module', None) or alias.name}.{alias.name}")
        for file, node in nodes(SOURCE)
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    ]
    outside = [(file, name) for file, name in imported if not name.startswith("poolkit")]
    assert [f"{file}: {name}" for file, name in outside if any(map(is_private, name.split(".")))] == []
