"""`help()` teaches the public API: every parameter, the result, and an example that runs."""

import doctest
import inspect
import re

import pytest

import poolkit

BASES = ("OutcomeModel", "QuantitativeModel", "Noise", "Construction", "Reader", "TableReader", "Exporter", "Writer")
PUBLIC = {
    name: getattr(module, name) for module in (poolkit, poolkit.plugin, poolkit.theory) for name in module.__all__
}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(inspect.unwrap(value))}
METHODS = {
    f"{base}.{name}": value
    for base in BASES
    if base != "TableReader"
    for name, value in vars(PUBLIC[base]).items()
    if inspect.isfunction(value) and not name.startswith("_")
}


@pytest.mark.parametrize("name", FUNCTIONS | METHODS)
def test_each_parameter_and_the_result_are_described(name):
    function = (FUNCTIONS | METHODS)[name]
    signature, text = inspect.signature(function), inspect.getdoc(function)
    parameters = set(signature.parameters) - {"self"}
    described = re.findall(r"(?m)^    (\w+): \S", text.partition("Parameters:")[2].partition("\n\n")[0])
    assert sorted(described) == sorted(parameters)
    assert "Returns:" in text or signature.return_annotation in (None, "None") or (name in METHODS and not parameters)


@pytest.mark.parametrize("name", [*FUNCTIONS, *BASES, "Call", "TargetCall", "Grid", "Layout", "Table"])
def test_the_example_runs(cli, name):
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert (failed, tried > 1) == (0, True)
