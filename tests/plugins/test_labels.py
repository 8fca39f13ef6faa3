"""Labels, printed by Chromium and scanned by a decoder that shares nothing with the encoder."""

import io
import re
import shutil

import pandas as pd
import pytest
import zxingcpp
from PIL import Image
from playwright.sync_api import sync_playwright

import poolkit
from helpers import need
from poolkit import PoolkitError

CUT_OFF = """labels => labels.filter(label => {
    const words = label.querySelector(".words");
    return words.offsetHeight > label.offsetHeight || words.scrollWidth > words.clientWidth;
}).length"""


def laid_out(pools, **layout):
    return poolkit.lay_out(poolkit.Design.from_matrix(pd.DataFrame(1, ["s"], pools)), **layout)


def labels(run, options=""):
    warnings = poolkit.export(run, f"labels:{options}", out := io.BytesIO())
    return out.getvalue().decode(), " ".join(warnings)


def printed_pages(page):
    return len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True)))


@pytest.mark.slow
def test_printed_labels_scan_as_the_runs_marks_and_show_its_name():
    program = need(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    pools = ["P01", "<b>é</b>", "00123", "a pool with a long name"]
    run = laid_out(pools, plate="2x4", replicates=2, name="<script>Überprüfung</script> WWW Nr. 17")
    many = laid_out([f"P{number:02}" for number in range(1, 90)])
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-background-networking"])
        page = browser.new_page(device_scale_factor=300 / 96, viewport={"width": 720, "height": 300}, offline=True)
        page.emulate_media(media="print")
        page.set_content(labels(run)[0])
        scanned = zxingcpp.read_barcodes(Image.open(io.BytesIO(page.screenshot(full_page=True))))
        names = [*pools, *pools, "Samples1", "Pools1", "Pools2", *["NEG CTRL", "POS CTRL"] * 2]
        assert sorted(code.text for code in scanned) == sorted(map(run.mark, names))
        assert page.locator(".label .title").all_inner_texts() == [run.title] * len(names)
        assert page.eval_on_selector_all(".label", CUT_OFF) == 0

        page.set_content(labels(run, "roll=true")[0])
        assert printed_pages(page) == len(names)
        page.set_content(labels(many)[0])
        assert [many.title in heading for heading in page.locator("h1").all_inner_texts()] == [True, True]
        assert printed_pages(page) == 2


def test_the_page_needs_no_other_file_and_has_no_lines_that_could_print_thin():
    text, warnings = labels(laid_out(["P01"]))
    assert not re.search(r"src=|href=|url\(|<script|stroke", text)
    assert warnings == ""


def test_a_code_that_is_too_fine_is_warned_of_until_the_label_is_larger():
    run = laid_out(["p" * 150])
    assert "too fine" in labels(run)[1]
    assert labels(run, "width=60,height=25")[1] == ""


def test_a_label_needs_room_for_words():
    with pytest.raises(PoolkitError, match="width from 10 more"):
        labels(laid_out(["P01"]), "width=15")
