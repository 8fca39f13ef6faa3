"""Asking the constructions for their codes, so that one that fails does not stop the others."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from poolkit.core.constructions import Code, Construction, Request
from poolkit.core.errors import PluginError
from poolkit.planning.search.fitting import usable_rows
from poolkit.registry.assay import Assay
from poolkit.registry.catalogue import blaming, info_of, list_plugins
from poolkit.registry.specs import resolve


@dataclass
class ConstructionSet:
    """The constructions that a search asks: the one that the user named, or all that need no parameter."""

    named: Construction | None = None
    sized_by_user: bool = False
    """The named construction has parameters, so the usual limit on pools does not overrule them."""
    warnings: list[str] = field(default_factory=list)

    def members(self) -> Iterator[Construction]:
        """Each construction."""
        if self.named:
            yield self.named
            return
        for info in list_plugins("construction"):
            if not any(parameter.required for parameter in info.parameters):
                try:
                    yield resolve("construction", info.name)
                except ValueError as error:
                    self.complain(str(error))

    def complain(self, message: str) -> None:
        """Note a construction's fault; it is an error only when that construction was named."""
        if self.named:
            raise PluginError(message, "construction")
        if message not in self.warnings:
            self.warnings.append(message)

    def ask(self, construction: Construction, request: Request) -> list[Code]:
        """One construction's codes that have enough usable rows."""
        try:
            with blaming(construction):
                offered = construction.codes(replace(request, named=self.named is not None))
                codes = [replace(code, matrix=usable_rows(code, request)) for code in offered]
        except PluginError as error:
            self.complain(str(error))
            return []
        return [code for code in codes if code.matrix.shape[0] >= request.samples]


def name_of(construction: Construction) -> str:
    """The name that `--construction` takes."""
    info = info_of(construction)
    return info.name if info else type(construction).__name__


def plain_pools(size: int | None = None) -> str:
    """The spec for plain pools of this size, or of the best one. A size of 1 tests each sample alone."""
    for info in list_plugins("construction"):
        if issubclass(info.factory, Construction) and (parameter := info.factory.plain_pools_parameter):
            return f"{info.name}:{parameter}={size}" if size else info.name
    raise PluginError("No construction for plain pools is installed. Install poolkit again.", "construction")


def within_dilution_limit(request: Request, assay: Assay) -> Request:
    """The request, with pools no larger than those in which the assay still detects a positive."""
    limit = min(request.max_pool_size or request.samples, request.samples)
    largest = assay.largest_pool(limit)
    return replace(request, max_pool_size=largest) if largest < limit else request


def individual_tests(request: Request) -> list[Code]:
    """Each sample alone, as often as the errors need: what is left when nothing else will do."""
    repeats = np.ones((1, 2 * request.errors + 1), int)
    matrix = sparse.kron(sparse.eye_array(request.samples), repeats)
    code = Code(matrix, "individual tests", "each sample has pools of its own")
    usable = usable_rows(code, request)
    return [replace(code, matrix=usable)] if usable.shape[0] else []
