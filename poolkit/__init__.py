"""poolkit: pooled testing for labs.

The names in `__all__`, `poolkit.plugin` and `poolkit.theory` are public. Every other module is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from poolkit.core import VERSION as __version__

if TYPE_CHECKING:
    from poolkit import plugin, theory
    from poolkit.bench.amending import amend
    from poolkit.bench.layout import lay_out
    from poolkit.calling.decode import decode
    from poolkit.calling.rounds import retest
    from poolkit.core.design import Design
    from poolkit.core.errors import PluginError, PoolkitError
    from poolkit.core.readings import Readings
    from poolkit.core.result import Result
    from poolkit.core.run import Run
    from poolkit.estimation.comparing import compare_rates
    from poolkit.estimation.from_run import estimate_prevalence
    from poolkit.estimation.pools_needed import plan_surveillance
    from poolkit.estimation.prevalence import prevalence_from_counts
    from poolkit.inputs.calibrating import calibrate
    from poolkit.inputs.results import read_results
    from poolkit.inputs.samples.matrices import read_matrix
    from poolkit.inputs.samples.sample_lists import read_samples
    from poolkit.inputs.surveillance import estimate_rates
    from poolkit.planning.designing import make_design
    from poolkit.planning.forecast.simulation import simulate, simulate_results
    from poolkit.planning.plans.comparison import plan
    from poolkit.registry.catalogue import list_plugins, load_plugin, plugin_problems
    from poolkit.registry.conformance import check_plugin
    from poolkit.reports.calls import write_report
    from poolkit.reports.exporting import export
    from poolkit.reports.rates import write_rates
    from poolkit.reports.starters import new_plugin, write_templates
    from poolkit.theory.verification import verify
    from poolkit.workbook.file import read_workbook, write_workbook

__all__ = [
    "Design",
    "PluginError",
    "PoolkitError",
    "Readings",
    "Result",
    "Run",
    "__version__",
    "amend",
    "calibrate",
    "check_plugin",
    "compare_rates",
    "decode",
    "estimate_prevalence",
    "estimate_rates",
    "export",
    "lay_out",
    "list_plugins",
    "load_plugin",
    "make_design",
    "new_plugin",
    "plan",
    "plan_surveillance",
    "plugin",
    "plugin_problems",
    "prevalence_from_counts",
    "read_matrix",
    "read_results",
    "read_samples",
    "read_workbook",
    "retest",
    "simulate",
    "simulate_results",
    "theory",
    "verify",
    "write_rates",
    "write_report",
    "write_templates",
    "write_workbook",
]

# Each name is imported on first use, so that `poolkit --help` loads no heavy library.
_HOMES = {
    "core.design": "Design",
    "core.errors": "PluginError PoolkitError",
    "core.readings": "Readings",
    "core.result": "Result",
    "core.run": "Run",
    "reports.exporting": "export",
    "inputs.calibrating": "calibrate",
    "inputs.samples.matrices": "read_matrix",
    "reports.calls": "write_report",
    "inputs.results": "read_results",
    "inputs.samples.sample_lists": "read_samples",
    "reports.starters": "new_plugin write_templates",
    "workbook.file": "read_workbook write_workbook",
    "bench.amending": "amend",
    "calling.decode": "decode",
    "estimation.from_run": "estimate_prevalence",
    "bench.layout": "lay_out",
    "calling.rounds": "retest",
    "planning.plans.comparison": "plan",
    "planning.designing": "make_design",
    "estimation.prevalence": "prevalence_from_counts",
    "inputs.surveillance": "estimate_rates",
    "estimation.comparing": "compare_rates",
    "estimation.pools_needed": "plan_surveillance",
    "reports.rates": "write_rates",
    "planning.forecast.simulation": "simulate simulate_results",
    "registry.catalogue": "list_plugins load_plugin plugin_problems",
    "registry.conformance": "check_plugin",
    "theory.verification": "verify",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("plugin", "theory"):
            return _import_module(f"poolkit.{name}")
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(_import_module(f"poolkit.{home}"), name)
        raise AttributeError(f"module 'poolkit' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
