"""`calibrate` on a lab folder."""

import json
import tomllib

import pytest

import poolkit
from helpers import named
from lab_days import BVD, PANEL, export, ids, new_lab
from poolkit import PoolkitError

ALONE_IN_THEIR_POOLS = ["M001", "M013", "M025", "M037", "M049", "M055"]


def two_days(lab, positives, assay=None, **second):
    lab.results(export(lab.pool(ids("M", 90), assay=assay), positives))
    lab.results(export(lab.pool(assay=assay, name="Retests"), positives, seed=1, **second))


def test_a_folder_gives_a_model_but_no_limit_or_sensitivity(cli, tmp_path):
    lab = new_lab(tmp_path)
    two_days(lab, [*ALONE_IN_THEIR_POOLS, "M061", "M062"], invalid=["M002"])
    found = poolkit.calibrate(lab.folder)
    assert (found.positives, found.pairs) == (8, 5)  # one pool had two positives, and one has an open member
    assert (found.mean, found.shift.value) == pytest.approx((27, 0), abs=0.5)
    assert (found.max_pool_size, found.cautious_pool_size, found.kept, found.validations) == (None, None, {}, ())
    assert "lod=38" in found.model
    assert any("pools missed are unknown" in note for note in found.warnings)

    said = cli("calibrate lab -o fit.toml --report fit.html").stdout
    page = (tmp_path / "fit.html").read_text("utf-8")
    assert tomllib.loads((tmp_path / "fit.toml").read_text("utf-8")) == {"model": found.model, "cutoff": 38}
    for text in (said, page):
        assert "support no pool limit" in text
        assert not any(claim in text.lower() for claim in ("positives kept", "agreement", "limit is 1"))
    assert json.loads(cli("calibrate lab --json").stdout)["limited_by"] == "selection"


def test_a_panel_is_fitted_by_target_and_keeps_the_labs_own_limit(cli, tmp_path):
    lab = new_lab(tmp_path, bvd=BVD, flu=f"{PANEL}max_pool_size = 8")
    two_days(lab, {"FluA": ALONE_IN_THEIR_POOLS, "RSV": ["M002", "M008", "M020", "M031", "M032"]}, assay="flu")
    with pytest.raises(PoolkitError, match="several assays"):
        poolkit.calibrate(lab.folder)
    with pytest.raises(PoolkitError, match="no positive with a Ct"):
        poolkit.calibrate(lab.folder, assay="bvd")
    found = poolkit.calibrate(lab.folder, assay="flu")
    assert {name: (each.positives, each.pairs) for name, each in found.targets.items()} == {
        "FluA": (6, 6),
        "RSV": (5, 3),
    }
    assert [each.kept for each in found.targets.values()] == [{}, {}]
    assert poolkit.calibrate(lab.folder, assay="flu", target="rsv").positives == 5
    cli("calibrate lab --assay flu -o fit.toml --report fit.html")
    written = tomllib.loads((tmp_path / "fit.toml").read_text("utf-8"))
    assert (written["max_pool_size"], written["control_target"], list(written["targets"])) == (8, "RP", ["FluA", "RSV"])


def test_samples_that_were_never_pooled_give_a_forecast(tmp_path):
    lab = new_lab(tmp_path, bvd="pool_size = 1")
    lab.results(export(lab.pool(ids("M", 80)), ids("M", 70)))
    found = poolkit.calibrate(str(lab.folder))
    assert (found.positives, found.pairs, found.limit, found.max_pool_size > 1) == (70, 0, "assumed", True)


def test_withdrawn_results_and_other_scales_are_not_fitted(tmp_path):
    lab = new_lab(tmp_path, bvd=BVD, elisa='pool_size = 1\nscale = "signal"\ncutoff = 0.5')
    two_days(lab, ALONE_IN_THEIR_POOLS, assay="bvd")
    lab.withdraw("Retests")
    wells = lab.pool(ids("E", 6), assay="elisa", name="ELISA")["wells"]
    rows = "".join(f"{each['well']},{0.1 if each['control'] == 'negative' else 1.5}\n" for each in wells)
    lab.results(named(f"well,od\n{rows}"), batch="ELISA")
    for assay, said in (("bvd", "nothing to fit"), ("elisa", "1 run whose results are not all Cts")):
        with pytest.raises(PoolkitError, match=said):
            poolkit.calibrate(lab.folder, assay=assay)


def test_options_of_the_other_kind_of_source_are_refused(cli, tmp_path):
    new_lab(tmp_path)
    (tmp_path / "past.csv").write_text("ct\n20\n", encoding="utf-8")
    assert "--sheet is for a table" in cli("calibrate lab --sheet Cts", 1).output
    assert "Leave it out for a table" in cli("calibrate past.csv --assay bvd", 1).output
    assert "is no lab folder" in cli("calibrate .", 1).output
