"""A row of names is matched or reported, and thousands are read where the file decides them."""

import io
import random
import re

import openpyxl
import pytest

import imspe_sym as im
from imspe_sym._cli.main import main

POINTS = [(0.1, 0.7), (0.4, 0.2), (0.9, 0.55), (0.65, 0.95)]
LARGE = [(round(10_000 * a), round(10_000 * b)) for a, b in POINTS]
NAMED = im.Model({"load": 5, "speed": 1}, domain=(0, 1))
quiet = pytest.mark.filterwarnings("ignore::imspe_sym.ImspeWarning")


def text(top, row, points=POINTS):
    lines = (row.format(a=a, b=b, n=n) for n, (a, b) in enumerate(points, 1))
    return "\n".join([top, *lines]).encode()


def workbook(rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


def read(content, model=None, **options):
    return im.read_design(io.BytesIO(content), model, **options)


def evaluated(content, scale, folder, capsys):
    (folder / "file").write_bytes(content)
    thetas = f"load={5 / scale**2}", f"speed={1 / scale**2}"
    options = ["--theta", *thetas, "--domain", "0", str(scale), "--digits", "10"]
    main(["eval", str(folder / "file"), *options])
    return capsys.readouterr().out.strip()


@pytest.mark.parametrize(
    "content",
    [
        text("# Parameter speed load", "{a} {b}"),
        text("Input variables: speed, load", "{a} {b}"),
        text("# speed [m/s] load [kN] remark", "{a} {b}"),
        text("run speed load y", "{n} {a} {b}"),
        text("speed,load,wear,notes", "{a},{b}"),
        text("y,speed,load", ",{a},{b}"),
        text("Parameter,speed,load", "{a},{b}"),
        text("# speed|load", "{a}|{b}"),
        text("speed,load\nknots,tons", "{a},{b}"),
        text("X = [ % speed load", "{a} {b};") + b"]",
        text("0,speed,load", "{n},{a},{b}"),
        text("0,speed,load", "p{n},{a},{b}"),
        text("% speed load\nX = [", "{a} {b};") + b"]",
        workbook([["speed", "load", "remark"], *POINTS]),
        workbook([["# speed", "load"], *POINTS]),
        workbook(
            [["run", "speed", "load", "y", "notes"], *((n, *p) for n, p in enumerate(POINTS))]
        ),
    ],
    ids=range(16),
)
def test_named_thetas_reach_their_factors(content, tmp_path, capsys):
    assert evaluated(content, 1, tmp_path, capsys) == "0.1210250434"


@pytest.mark.parametrize(
    "content",
    [
        text("speed\tload", "{a:,.1f}\t{b:,.1f}", LARGE),
        text("speed;load", "{a:,};{b:,}", LARGE).replace(b",", b" "),
        text("speed,load", '"{a:,}","{b:,}"', LARGE),
        text("speed;load", "{a:_};{b:_},0", LARGE).replace(b"_", b"."),
        text("speed,load", "{a:_},{b:_}", LARGE).replace(b"_", "’".encode()),
        workbook([["speed", "load"], *((f"{a:,}", b) for a, b in LARGE)]),
    ],
    ids=range(6),
)
def test_thousands(content, tmp_path, capsys):
    assert evaluated(content, 10_000, tmp_path, capsys) == "0.1210250434"


def test_the_advised_option_settles_a_doubtful_mark():
    commas = text("speed,load", '"{a:,}","{b:,}"', LARGE)
    points = text("speed;load", "{a:,};{b:,}", LARGE).replace(b",", b".")
    for content, model, mark in ((commas, None, "."), (points, im.Model(1, domain=(0, 1e4)), ",")):
        with pytest.raises(im.InputError, match=r"Row 2.*thousands.*--decimal"):
            read(content, model)
        assert read(content, model, decimal=mark) == im.Design(LARGE)
    assert read(commas, decimal=",").points[0] == read(points).points[0] == (1, 7)


def test_one_column_is_not_split_and_two_are_not_joined():
    assert read(b"1 000\n4 500") == read(b"speed\n1,000.0\n4,500.0") == im.Design([1000, 4500])
    assert (
        read(b"100 200\n300 400")
        == read(b"100,200\n300,400")
        == im.Design([(100, 200), (300, 400)])
    )
    for ragged in (b"100 200\n300", b"5,100,200\n7,300"):
        with pytest.raises(im.InputError, match="ragged"):
            read(ragged)


@pytest.mark.parametrize(
    "top",
    [
        "# columns are speed and load",
        "speed",
        "speed,speed",
        "# speed load\nx1,x2",
        "# col 1: speed\n# col 2: load",
        "# ['speed', 'load']",
        "# speed_rpm load_kN",
        "# x1=speed x2=load",
    ],
)
def test_names_of_the_model_that_do_not_fit_are_refused(top):
    content = text(top, "{a},{b}")
    with pytest.raises(im.InputError, match=r"row 1.*--columns, in the order 'load', 'speed'"):
        read(content, NAMED)
    assert float(im.imspe(read(content, NAMED, columns=[2, 1]), NAMED)) == pytest.approx(0.12102504)


@pytest.mark.parametrize(("top", "model"), [("Parameter a b", None), ("# a b", NAMED)])
@pytest.mark.filterwarnings("error")
def test_other_names_that_do_not_fit_are_reported(top, model):
    content = text(top, "{a} {b}")
    with pytest.warns(im.ImspeWarning, match=r"ignored row 1.*header=False"):
        assert read(content, model) == im.Design(POINTS)
    assert read(content, model, header=False) == im.Design(POINTS)


@quiet
@pytest.mark.parametrize("seed", range(300))
def test_a_drawn_plan_is_read_rightly_or_refused_with_an_option(seed):
    rng = random.Random(seed)
    filled = rng.choice([0, 0, 2, 4])
    columns = {
        "speed": [a for a, _ in POINTS],
        "load": [b for _, b in POINTS],
        "run": [1, 2, 3, 4],
        "y": [3.5, 0.5, 0.25, 8][:filled] + [""] * (4 - filled),
        "notes": ["", rng.choice(["", "redo"]), "", ""],
    }
    names = ["speed", "load", *rng.sample(["run", "y", "notes"], rng.randint(0, 3))]
    rng.shuffle(names)
    rows = [names, *zip(*map(columns.get, names), strict=True)]
    delimiter = rng.choice([",", ";", "\t", "workbook"])
    if delimiter == "workbook":
        content = workbook([[None if x == "" else x for x in row] for row in rows])
    else:
        lines = [delimiter.join(map(str, row)).rstrip(rng.choice([delimiter, ""])) for row in rows]
        content = (rng.choice(["", "", "# "]) + "\n".join(lines)).encode()
    try:
        assert read(content, NAMED).named(["speed", "load"]) == im.Design(POINTS)
    except im.InputError as error:
        assert content.startswith(b"# ") and re.search("(?i)row [0-9].*--|--columns", str(error))
