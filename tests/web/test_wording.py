"""The page names no flag and no command, and offers the names that it has found."""

import ast
import base64
import html
import io
import re

import pytest
from flask import render_template_string

import poolkit
from helpers import CASES, ROOT, abi
from poolkit.settings.options import OPTIONS
from poolkit.web.server import create_app
from poolkit.web.wording import PHRASES, plain, plain_fact

COMMANDS = "amend|calibrate|decode|design|export|lab|plan|plugins|read|retest|serve|simulate|templates|verify"
TERMINAL = re.compile(rf'(?<![\w-])--[a-z]|pip install|(?:"|Start |Run )poolkit (?:{COMMANDS})\b')


def upload(name, content):
    return {"name": name, "data": base64.b64encode(content.encode() if isinstance(content, str) else content).decode()}


def workbook(samples, **options):
    out = io.BytesIO()
    poolkit.write_workbook(poolkit.lay_out(poolkit.make_design(samples, pool_size=4), **options), out)
    return upload("run.xlsx", out.getvalue())


def texts_in(part):
    if isinstance(part, dict):
        part = list(part.values())
    if isinstance(part, list):
        return [text for each in part for text in texts_in(each)]
    return [part] if isinstance(part, str) else []


def of_the_terminal(texts):
    return [text for text in texts if TERMINAL.search(text)]


@pytest.fixture(scope="module")
def ask():
    client = create_app().test_client()
    return lambda action, **fields: client.post(f"/_page/{action}", json=fields).json


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ("Give --prevalence P or --positives D.", "Give “Prevalence” or “Positives”."),
        ("--model ct uses their size.", "“Model: Ct values” uses their size."),
        ("Try --max-pool-size 1.5, or --force.", "Try “Pool limit: 1.5”, or “Use it anyway”."),
        ("Say which with --batch NAME: a and b.", "Say which with “Batch”: a and b."),
        ('If so, give --control-target "--rule".', 'If so, give “Internal control: "--rule"”.'),
        ('"x --cutoff 3" and --odd-id: see --cutoff.', '"x --cutoff 3" and --odd-id: see “Cut-off”.'),
        ('Withdraw them first, with "poolkit lab withdraw".', "Withdraw them first, with “Withdraw”."),
    ],
)
def test_a_flag_becomes_a_label_and_the_users_text_stays(message, words):
    assert plain(message) == plain(poolkit.PoolkitError(message)) == plain(words) == words
    with create_app().app_context():
        assert html.unescape(render_template_string("{{ message | plain }}", message=message)) == words


def test_specs_among_the_facts_become_words():
    assert plain_fact("Model", "ct:sd=0.3,lod=40") == "Ct values (sd 0.3, lod 40)"
    assert plain_fact("Noise", "dropout:u=0.1, then ours:x=1") == "Positives missed by dilution (u 0.1), then ours:x=1"


def messages_in(path):
    """Each text in the code but the docstrings, with 1 for what an f-string fills in."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    skipped = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.JoinedStr):
            skipped.update(node.values)
            yield "".join(part.value if isinstance(part, ast.Constant) else "1" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in skipped:
            yield node.value


def test_every_message_in_the_source_has_words_for_the_page():
    files = [*ROOT.glob("poolkit/**/*.py"), *ROOT.glob("plugins/**/*.py")]
    files = [path for path in files if "cli" not in path.relative_to(ROOT).parts and path.name != "wording.py"]
    messages = [text for path in files for text in messages_in(path)]
    assert len(of_the_terminal(messages)) > 150
    assert of_the_terminal(map(plain, [*messages, *(option.flag for option in OPTIONS.values())])) == []
    assert [phrase for phrase in PHRASES if not any(phrase in text for text in messages)] == []


def test_the_page_and_its_menus_name_no_flag():
    client = create_app().test_client()
    scripts = [path.read_text(encoding="utf-8") for path in ROOT.glob("poolkit/web/static/*.js")]
    sentences = [text for script in scripts for text in re.findall(r'"[^"\n]* [^"\n]*"|`[^`\n]*`', script)]
    lines = html.unescape(client.get("/").text).splitlines()
    assert of_the_terminal([*lines, *sentences, *texts_in(client.get("/_page/plugins").json)]) == []


@pytest.mark.parametrize("folder", ["exports", "results", "tables", "lists", "pools"])
def test_no_answer_to_a_case_names_a_flag(ask, folder):
    files = [
        upload(each.name, each.read_bytes()) for each in (CASES / folder).iterdir() if ".expected" not in each.name
    ]
    if folder == "lists":
        answers = [ask("design", samples=file, pool_size="4") for file in files]
        answers += [ask("design", matrix=file) for file in files]
    elif folder == "pools":
        answers = [ask("rates", table=file) for file in files]
    else:
        run = workbook(24)
        answers = [ask("decode", workbook=run, results=[file]) for file in files]
    assert any("error" in answer for answer in answers)
    assert of_the_terminal(texts_in(answers)) == []


def test_ids_and_the_labs_columns_stay_though_they_look_like_flags(ask):
    made = ask("design", samples=upload("l.csv", "sample,help\n--cutoff,see --rule\nb,x"), pool_size="2")
    assert dict(made["view"]["facts"])["Model"] == "A yes/no test"
    calls = ask("decode", workbook=made["workbook"], results=[upload("r.csv", "pool,result\nP01,negative")])["calls"]
    assert (calls[0]["sample"], calls[0]["help"]) == ("--cutoff", "see --rule")


def offered(answer):
    (offer,) = answer["offers"]
    return offer["field"], [value for _, value in offer["choices"]]


def test_a_refusal_carries_the_names_that_were_found(ask):
    export = upload("e.txt", abi([(well, "", name, 25) for well in ("A1", "B1") for name in ("N1", "RP")]))
    assert offered(ask("decode", workbook=workbook(8), results=[export])) == ("target", ["N1", "RP"])
    plates = upload("e.csv", "plate,well,result\nleft,A1,negative\nright,A1,positive")
    assert offered(ask("decode", workbook=workbook(8), results=[plates])) == ("plates", ["left", "right"])
    odd = upload("l.csv", "Foo,Bar\nA17,K1\nA18,K2")
    assert offered(ask("design", samples=odd, pool_size="2")) == ("id_column", ["Foo", "Bar"])
    assert offered(ask("design", samples=odd, pool_size="2", id_column="Foo", within="x")) == ("within", ["Bar"])
    pools = upload("t.csv", "Bugs,result\n5,negative\n6,positive")
    assert "Bugs" in offered(ask("rates", table=pools))[1]


@pytest.mark.usefixtures("brief_plans")
def test_the_shortlist_agrees_with_the_full_table(ask):
    plan = ask("plan", count="96", prevalence="0.02")
    rows = [dict(zip(plan["columns"], row["cells"], strict=True)) for row in plan["rows"]]
    best = {merit: rows[each["row"]] for each in plan["shortlist"] for merit in each["merits"]}
    assert float(best["fewest tests"]["tests"]) == min(float(row["tests"]) for row in rows)
    assert int(best["fewest strokes"]["strokes"]) == min(int(row["strokes"]) for row in rows)
    assert (best["simplest"]["tips"], best["simplest"]["largest"] != "1") == ("96", True)
    assert sum(plan["rows"][each["row"]]["recommended"] for each in plan["shortlist"]) == 1
    assert of_the_terminal(texts_in(plan)) == []
