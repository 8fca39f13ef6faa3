"""poolkit: pooled testing for labs.

The names in `__all__`, `poolkit.plugin` and `poolkit.theory` are public. Every other module is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from poolkit import core

__version__ = core.VERSION

# Each name is imported on first use, so that `poolkit --help` loads no heavy library.
_HOMES = {
    "bench.amending": "amend",
    "bench.layout": "lay_out",
    "calling.decode": "decode",
    "calling.rounds": "retest",
    "core.design": "Design",
    "core.errors": "PluginError PoolkitError",
    "core.readings": "Readings",
    "core.result": "Result",
    "core.run": "Run",
    "estimation.comparing": "compare_rates",
    "estimation.from_run": "estimate_prevalence",
    "estimation.pools_needed": "plan_surveillance",
    "estimation.prevalence": "prevalence_from_counts",
    "lab.calibrating": "calibrate",
    "inputs.results": "read_results",
    "inputs.samples.matrices": "read_matrix",
    "inputs.samples.sample_lists": "read_samples",
    "inputs.surveillance": "estimate_rates",
    "lab.folder": "open_lab",
    "planning.designing": "make_design",
    "planning.forecast.simulation": "simulate simulate_results",
    "planning.plans.comparison": "plan",
    "registry.catalogue": "list_plugins load_plugin plugin_problems",
    "registry.conformance": "check_plugin",
    "reports.calls": "write_report",
    "reports.exporting": "export",
    "reports.rates": "write_rates",
    "reports.starters": "new_plugin write_templates",
    "theory.verification": "verify",
    "workbook.file": "read_workbook write_workbook",
}

if TYPE_CHECKING:
    from poolkit import plugin as plugin
    from poolkit import theory as theory
    from poolkit.bench.amending import amend as amend
    from poolkit.bench.layout import lay_out as lay_out
    from poolkit.calling.decode import decode as decode
    from poolkit.calling.rounds import retest as retest
    from poolkit.core.design import Design as Design
    from poolkit.core.errors import PluginError as PluginError
    from poolkit.core.errors import PoolkitError as PoolkitError
    from poolkit.core.readings import Readings as Readings
    from poolkit.core.result import Result as Result
    from poolkit.core.run import Run as Run
    from poolkit.estimation.comparing import compare_rates as compare_rates
    from poolkit.estimation.from_run import estimate_prevalence as estimate_prevalence
    from poolkit.estimation.pools_needed import plan_surveillance as plan_surveillance
    from poolkit.estimation.prevalence import prevalence_from_counts as prevalence_from_counts
    from poolkit.inputs.results import read_results as read_results
    from poolkit.inputs.samples.matrices import read_matrix as read_matrix
    from poolkit.inputs.samples.sample_lists import read_samples as read_samples
    from poolkit.inputs.surveillance import estimate_rates as estimate_rates
    from poolkit.lab.calibrating import calibrate as calibrate
    from poolkit.lab.folder import open_lab as open_lab
    from poolkit.planning.designing import make_design as make_design
    from poolkit.planning.forecast.simulation import simulate as simulate
    from poolkit.planning.forecast.simulation import simulate_results as simulate_results
    from poolkit.planning.plans.comparison import plan as plan
    from poolkit.registry.catalogue import list_plugins as list_plugins
    from poolkit.registry.catalogue import load_plugin as load_plugin
    from poolkit.registry.catalogue import plugin_problems as plugin_problems
    from poolkit.registry.conformance import check_plugin as check_plugin
    from poolkit.reports.calls import write_report as write_report
    from poolkit.reports.exporting import export as export
    from poolkit.reports.rates import write_rates as write_rates
    from poolkit.reports.starters import new_plugin as new_plugin
    from poolkit.reports.starters import write_templates as write_templates
    from poolkit.theory.verification import verify as verify
    from poolkit.workbook.file import read_workbook as read_workbook
    from poolkit.workbook.file import write_workbook as write_workbook
else:
    __all__ = sorted(["__version__", "plugin", "theory", *" ".join(_HOMES.values()).split()])

    def __getattr__(name: str) -> Any:
        if name in ("plugin", "theory"):
            return _import_module(f"poolkit.{name}")
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(_import_module(f"poolkit.{home}"), name)
        raise AttributeError(f"module 'poolkit' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
