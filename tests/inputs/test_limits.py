"""Files that are too large or damaged end in readings or in our own error, and nothing else."""

import io
import random
import zipfile

import pytest

import poolkit
from helpers import named
from inputs.test_resaved_files import KINDS, as_text, as_xlsx
from plugins.test_readers import TRAPS, zipped
from poolkit import PoolkitError

READERS = (poolkit.read_results, poolkit.read_samples, poolkit.read_matrix, poolkit.read_workbook)


def repacked(data, change):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return out.getvalue()


def bomb():
    out = io.BytesIO()
    with (
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("a.xml", "w") as member,
    ):
        for _ in range(257):
            member.write(bytes(1 << 20))
    return out.getvalue()


def far_cell(reference):
    return repacked(as_xlsx([["a", "b"]]), lambda name, data: data.replace(b'r="B1"', reference))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: b"x" * (65 << 20), "larger than 64 MB"),
        (bomb, "unpacks to more than 256 MB"),
        (lambda: far_cell(b'r="XFD1048576"'), "more than 10,000,000 cells"),
        (lambda: far_cell(b"r = 'xfd1048576' x='/>'"), "more than 10,000,000 cells"),
        (lambda: b"a," * 10_000_001, "more than 10,000,000 cells"),
        (lambda: b"a\n" * 1_000_001, "more than 1,000,000 rows"),
        (lambda: zipped(a="<a>" * 100), "nested more than 64"),
        (lambda: b'<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><rdml>&b;</rdml>', "declares entities"),
        (lambda: b"\x89PNG\r\n\x1a\n\x00\x00\x01\x02" * 9, "neither text nor a workbook"),
        (lambda: b"", "empty"),
    ],
)
def test_a_file_past_a_limit_is_refused(make, cause):
    with pytest.raises(PoolkitError, match=f"^file.csv: .*{cause}"):
        poolkit.read_results(named(make()))


def test_too_many_samples_are_refused():
    with pytest.raises(PoolkitError, match="the limit is 250,000"):
        poolkit.read_samples(named("\n".join(map(str, range(250_001)))))
    with pytest.raises(PoolkitError, match="250,000"):
        poolkit.make_design(10**9)


def mangled(rng, data):
    if not data:
        return data
    start = rng.randrange(len(data))
    end = start + rng.choice([1, 1, 3, 20])
    filler = rng.choice(
        [b"", b"\n", b",", b"\t", b'"', b"9" * 12, b"\xff", b"-", data[end : end + 30], rng.randbytes(2)]
    )
    return rng.choice([data[:start], data[:start] + filler + data[end:], data[:start] + filler + data[start:]])


def originals():
    workbook = io.BytesIO()
    poolkit.write_workbook(poolkit.make_design(4, positives=1), workbook)
    yield workbook.getvalue()
    yield from (content.encode() if isinstance(content, str) else content for content, _ in TRAPS.values())
    yield from (save(rows) for _, rows, _ in KINDS.values() for save in (as_text, as_xlsx))


@pytest.mark.parametrize("seed", range(4))
def test_truncated_and_mangled_files_give_readings_or_our_own_error(seed):
    rng, outcomes = random.Random(seed), set()
    run = poolkit.lay_out(poolkit.make_design(30, positives=2))
    for data in list(originals()) * 6:
        if data.startswith(b"PK") and rng.random() < 0.7:
            data = repacked(data, lambda name, member: mangled(rng, member) if rng.random() < 0.25 else member)
        else:
            data = mangled(rng, mangled(rng, data))
        for read in READERS:
            try:
                found = read(named(data))
                outcomes.add("read")
                if read is poolkit.read_results:
                    poolkit.decode(run, found)
            except PoolkitError as error:
                assert not isinstance(error, poolkit.PluginError), (data, error)
                outcomes.add("refused")
    assert outcomes == {"read", "refused"}
