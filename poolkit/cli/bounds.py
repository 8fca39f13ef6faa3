"""`poolkit bounds`."""

from typing import Any

import click

import poolkit
from poolkit.cli import options as shared
from poolkit.cli.terminal import say, say_facts, say_json, say_table
from poolkit.core.plugin_names import DEFAULT_MODEL, NO_NOISE

_TABLE_ONE = range(2, 22)
_LABELS = {
    "theorem1": "Theorem 1, symmetric disjunct codes exist",
    "theorem1_asymmetric": "The same for asymmetric codes",
    "theorem2": "Theorem 2, symmetric 2-separable codes exist",
    "lemma1": "Lemma 1, p'",
    "lemma2": "Lemma 2, p''",
}


def _information(samples: int, m: int, options: dict[str, Any]) -> dict[str, Any]:
    theory = poolkit.theory
    model, noise = options["model"] or DEFAULT_MODEL, options["noise"] or (NO_NOISE,)
    assay = {"model": model, "noise": noise, "pool_size": options["pool_size"]}
    p = theory.best_p(m, **assay) if options["p"] is None else options["p"]
    return {
        "samples": samples,
        "positives": m,
        **assay,
        "p": p,
        "alpha": theory.alpha(m, p, **assay),
        "mutual_information": [theory.mutual_information(m, i, p, **assay) for i in range(1, m + 1)],
        "sufficient_tests": theory.sufficient_tests(samples, m, p, **assay),
        "necessary_tests": theory.necessary_tests(samples, m, p, **assay),
        "rate_symmetric": theory.disjunct_rate(m),
        "rate_asymmetric": theory.disjunct_rate(m, symmetric=False),
    }


def _codes(n: int, m: int) -> dict[str, Any]:
    theory = poolkit.theory
    both = {"exact": True, "asymptotic": False}
    return {
        "pools": n,
        "theorem1": {name: theory.theorem1(n, m, exact=exact) for name, exact in both.items()},
        "theorem1_asymmetric": {name: theory.theorem1(n, m, exact=e, symmetric=False) for name, e in both.items()},
        "theorem2": {name: theory.theorem2(n, exact=exact) for name, exact in both.items()},
        "lemma1": {name: theory.lemma1(n, m, exact=exact) for name, exact in both.items()},
        "lemma2": {name: theory.lemma2(n, exact=exact) for name, exact in both.items()},
        "gilbert_varshamov": theory.gilbert_varshamov(n),
        "sphere_packing": theory.sphere_packing(n),
    }


def _best_thresholds() -> list[dict[str, Any]]:
    rows = []
    for m in _TABLE_ONE:
        alpha, solutions = poolkit.theory.best_thresholds(m)
        rows += [{"m": m, "alpha": alpha, "p": p, "eta1": eta1, "eta2": eta2} for p, eta1, eta2 in solutions]
    return rows


def _show_thresholds(table: list[dict[str, Any]]) -> None:
    rows = (
        [str(row["m"]), f"{row['alpha']:.6f}", f"{row['p']:.3f}", str(row["eta1"]), str(row["eta2"])] for row in table
    )
    say_table(list(table[0]), rows, left=0)


def _show(found: dict[str, Any]) -> None:
    setting = f"N = {found['samples']:,}, m = {found['positives']}, {found['model']}, noise {', '.join(found['noise'])}"
    assumed = f"Random pools and m known. A likelihood that depends on pool size is taken at {found['pool_size']}."
    facts = [
        ("Setting", setting),
        ("p", f"{found['p']:.4f}"),
        ("alpha(m, p)", f"{found['alpha']:.6f} bits"),
        ("Information", ", ".join(f"i = {i}: {bits:.6f}" for i, bits in enumerate(found["mutual_information"], 1))),
        ("Sufficient", f"more than {found['sufficient_tests']:.2f} tests (equation 2)"),
        ("Necessary", f"at least {found['necessary_tests']:.2f} tests (equation 3)"),
        ("Rates", f"R_S = {found['rate_symmetric']:.6f}, R_A = {found['rate_asymmetric']:.6f}"),
        ("Assumed", assumed),
    ]
    say_facts(facts)
    if codes := found.get("codes"):
        rows = [[label, *(f"{value:.6g}" for value in codes[name].values())] for name, label in _LABELS.items()]
        rows.append(["Gilbert-Varshamov: distance 5 is possible", f"{codes['gilbert_varshamov']:,}", ""])
        rows.append(["Sphere packing: distance 5 allows at most", f"{codes['sphere_packing']:,}", ""])
        say()
        say_table([f"Samples in {codes['pools']} pools", "exact", "asymptotic"], rows)


@click.command("bounds")
@click.option(
    "--samples", type=int, default=1000, show_default=True, metavar="N", help="Samples, up to a billion and more."
)
@click.option("--positives", type=int, default=2, show_default=True, metavar="M", help="Positives.")
@shared.flags("model", "noise")
@click.option("--p", type=float, help="Chance that a sample joins a pool.  [default: the best]")
@click.option("--pool-size", type=int, default=32, show_default=True, help="For a likelihood that depends on it.")
@click.option("--pools", type=int, metavar="n", help="Also show how large a code of this many pools can be.")
@click.option("--table", is_flag=True, help="Instead, show the paper's Table 1: the best thresholds for ggt.")
@click.option("--plot", metavar="[FILE]", is_flag=False, flag_value="alpha.png", help="Draw the paper's two figures.")
@shared.together(shared.plugin_option, shared.json_option, shared.force_option)
def command(
    samples: int, positives: int, table: bool, plot: str | None, as_json: bool, force: bool, **options: Any
) -> None:
    """Show the paper's bounds, for any model. There is no noise unless one is given.

    \b
    Example:
      poolkit bounds --samples 1000000 --positives 3 --model sgt --noise dilution:q=0.75
      poolkit bounds --table --plot alpha.png
    """
    shared.check_output(plot, force)
    found: dict[str, Any] = {"table": _best_thresholds()} if table else _information(samples, positives, options)
    if options["pools"] is not None and not table:
        found["codes"] = _codes(options["pools"], positives)
    if plot:
        shared.save_figure(poolkit.theory.plot_alpha(), plot, force)
    if as_json:
        say_json(found)
        return
    if table:
        _show_thresholds(found["table"])
    else:
        _show(found)
    if plot:
        say(f"Wrote {plot}")
