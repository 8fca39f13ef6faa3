"""The bench sheet, as Chromium shows and prints it."""

import io
import re
import shutil
import subprocess
from dataclasses import replace

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import poolkit
from helpers import AWKWARD_IDS, clean_results, design_of, need

pytestmark = pytest.mark.slow
WELLS = [f"{row}{column}" for column in range(1, 13) for row in "ABCDEFGH"]
A4_WITHIN_MARGINS = {"width": 725, "height": 1000}
OVERFLOWING = """() => [...document.querySelectorAll("body, .card, .line, figure, td")]
    .filter(each => each.scrollWidth > each.clientWidth + 1 || each.getBoundingClientRect().right > innerWidth + 1)
    .map(each => each.innerText.slice(0, 50))"""
SMALLEST_POINTS = """() => 0.75 * Math.min(
    ...[...document.querySelectorAll("body *")].map(each => parseFloat(getComputedStyle(each).fontSize)))"""


@pytest.fixture(scope="module")
def page():
    program = need(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-background-networking"])
        page = browser.new_page(viewport=A4_WITHIN_MARGINS, offline=True)
        page.emulate_media(media="print")
        yield page


def show(page, run):
    poolkit.export(run, "bench-sheet", out := io.BytesIO())
    page.set_content(text := out.getvalue().decode())
    assert page.evaluate(OVERFLOWING) == []
    return text


def lines(page, selector):
    return [" ".join(text.split()) for text in page.locator(selector).all_inner_texts()]


def printed(page, paper):
    """The text of each page."""
    program = need(shutil.which("pdftotext"), "pdftotext")
    done = subprocess.run([program, "-", "-"], input=page.pdf(format=paper), capture_output=True, check=True)
    return done.stdout.decode().split("\f")[:-1]


def samples(total):
    """Ids of 15 characters, in racks whose names have 25."""
    rows = [(f"LAB-2026-{n + 1:06}", f"2026-03-02 serum rack {n // 96 + 1:03}", WELLS[n % 96]) for n in range(total)]
    return pd.DataFrame(rows, columns=["sample", "plate", "well"])


def batch():
    """A rack in 12 pools, and 20 samples alone from the next."""
    table = samples(116)
    design = design_of([[pool == (n // 8 if n < 96 else n - 84) for pool in range(32)] for n in range(116)])
    return replace(
        design, samples=tuple(table["sample"]), columns={key: tuple(table[key]) for key in ("plate", "well")}
    )


@pytest.mark.parametrize(
    ("total", "options", "pages"),
    [
        *((96, {"pool_size": size}, 1) for size in (1, 2, 8, 16, 48)),
        *((96, {"prevalence": share}, 1) for share in (0.01, 0.02, 0.1)),
        (96, {"prevalence": 0.02, "channels": 8}, 1),
        (96, {"prevalence": 0.05, "channels": "8,12"}, 1),
        (96, {"positives": 2}, 2),
        (230, {"pool_size": 10}, 2),
    ],
    ids=str,
)
def test_it_prints_on_few_pages_with_every_id_on_one_line(page, total, options, pages):
    table = samples(total)
    show(page, poolkit.make_design(table, **options))
    assert page.evaluate(SMALLEST_POINTS) > 7.99
    for paper in ("A4", "Letter"):
        texts = printed(page, paper)
        assert len(texts) == pages
        assert sorted(re.findall(r"LAB-2026-\d{6}", "".join(texts))) == list(table["sample"])


def test_a_large_run_keeps_each_pool_on_one_page_under_the_runs_title(page):
    show(page, poolkit.lay_out(poolkit.make_design(samples(700), pool_size=7), name="Monday"))
    for paper in ("A4", "Letter"):
        texts = printed(page, paper)
        assert len(texts) > 3
        for text in texts:
            pools = map(int, re.findall(r"P(\d+) into", text))
            members = {7 * (pool - 1) + n for pool in pools for n in range(1, 8)}
            assert set(map(int, re.findall(r"LAB-2026-(\d+)", text))) == members
            assert "Run Monday, round 1" in text


def test_a_pool_names_its_well_and_where_each_member_stands(page):
    show(page, poolkit.lay_out(poolkit.make_design(samples(99), pool_size=9), volume=15))
    assert lines(page, ".pool")[-1] == (
        "P11 into C2 2026-03-02 serum rack 001 C12 LAB-2026-000091 D12 LAB-2026-000092 E12 LAB-2026-000093 "
        "F12 LAB-2026-000094 G12 LAB-2026-000095 H12 LAB-2026-000096 "
        "2026-03-02 serum rack 002 A1 LAB-2026-000097 B1 LAB-2026-000098 C1 LAB-2026-000099"
    )
    assert lines(page, "figcaption > span") == ["NEG CTRL D2", "POS CTRL E2"]
    assert lines(page, "figure tr")[3:6] == ["C P03 P11", "D P04 NEG", "E P05 POS"]
    assert page.locator(".box").count() == 99 + 2
    assert re.search("15 µL.*Operator Date", lines(page, ".about")[0])


def test_pools_and_single_wells_share_a_page(page):
    show(page, batch())
    assert lines(page, "h2") == [
        "Pool by pool · 2026-03-02 serum rack 001",
        "Samples tested alone · 2026-03-02 serum rack 002",
    ]
    assert (len(lines(page, ".pool")), lines(page, ".sample")[0]) == (12, "A1 LAB-2026-000097 E2 P13")
    assert [len(printed(page, paper)) for paper in ("A4", "Letter")] == [1, 1]


def test_a_retest_says_where_each_tube_stands_and_where_it_goes(page):
    first = poolkit.lay_out(poolkit.make_design(12, pool_size=3), sample_plate="2x8")
    show(page, poolkit.retest(poolkit.decode(first, clean_results(first.design, ["S005"]))))
    assert lines(page, "h2") == ["Samples tested alone · sample rack 1"]
    assert lines(page, ".sample") == ["B2 S004 A1 R2P01", "A3 S005 B1 R2P02", "B3 S006 C1 R2P03"]


def test_samples_in_several_pools_go_one_by_one_with_a_box_for_each_well(page):
    show(page, poolkit.lay_out(design_of([[1, 1], [1, 0], [0, 1]]), replicates=2, plate="1x5"))
    assert lines(page, ".sample") == ["A1 S01 1:A1 1:A2 1:A3 2:A1", "B1 S02 1:A1 1:A2", "C1 S03 1:A3 2:A1"]
    assert lines(page, ".members") == ["P01 into 1:A1, 1:A2: A1 B1", "P02 into 1:A3, 2:A1: A1 C1"]
    assert page.locator(".sample .box").count() == 8


def test_strokes_name_their_tips_and_keep_their_numbers_after_a_spill(page):
    design = poolkit.make_design(20, prevalence=0.02, construction="dorfman:size=3", channels=8)
    show(page, poolkit.amend(design, spilled="stroke 1", drop="S018"))
    assert lines(page, ".stroke") == ["2. A2–H2 → A1–H1", "3. A3–H3 → A1–H1 Tips only at A3, C3, D3"]


def test_the_steps_follow_the_deviations(page):
    design = poolkit.make_design(6, pool_size=3)
    show(page, poolkit.amend(design, drop="S002", rename={"S001": "X"}, added={"S003": "B1"}, close="S006"))
    assert lines(page, ".pool") == ["P01 into A1 A1 X C1 S003", "P02 into B1 C1 S003 D1 S004 E1 S005 F1 S006"]
    assert "S006 was closed: it gets no further test." in lines(page, ".deviations p")


@pytest.mark.parametrize("plate", [96, 384, 1536])
@pytest.mark.parametrize("shared", [False, True])
def test_long_and_awkward_names_stay_whole_and_stay_text(page, plate, shared):
    ids = [*AWKWARD_IDS, "W" * 200, "<script>x</script>", *(f"s{n}" for n in range(86))]
    pools = ["<i>" + "p" * 80, *(f"P{n}" for n in range(59))]
    matrix = [[pool in (n % 60, 0 if shared else None) for pool in range(60)] for n in range(100)]
    design = replace(design_of(matrix), samples=tuple(ids), pools=tuple(pools))
    design = replace(design, columns={"plate": ("R" * 100,) * 96 + ("<b>",) * 4, "well": (*WELLS, *WELLS[:4])})
    text = show(page, poolkit.lay_out(design, plate=plate, replicates=2, name="</title><script>"))
    assert sorted(lines(page, ".id")) == sorted(ids)
    assert sorted(filter(None, lines(page, "figure td:not(.control)"))) == sorted(pools * 2)
    assert not re.search(r"src=|href=|url\(|@import|<script", text)
