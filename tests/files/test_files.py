"""Design files as people save them."""

import io
from fractions import Fraction

import numpy as np
import openpyxl
import pandas as pd
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from strategies import offsets, points

import imspe_sym as im

pytestmark = pytest.mark.filterwarnings("ignore:.*skipped column")

CLEAN = im.Design([("-0.75", "0.25"), ("0.5", "-0.125"), im.Twin(("0.1", "0.2"), (0, 1))])
ROWS = [["-0.75", "0.25"], ["0.5", "-0.125"], ["0.1", "0.2+δ"], ["0.1", "0.2-δ"]]
CSV = "".join(",".join(row) + "\n" for row in ROWS)
SEMICOLONS = CSV.replace(",", ";").replace(".", ",")
FRAME = pd.DataFrame(ROWS, columns=["x1", "x2"])


def numbered(header, label="{}", separator=","):
    return (
        header
        + "\n"
        + "".join(separator.join([label.format(i), *row]) + "\n" for i, row in enumerate(ROWS, 1))
    )


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        page = book.create_sheet()
        for row in rows:
            page.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, *arguments, **options):
        path = tmp_path / "design"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return im.read_design(path, *arguments, **options)

    return read


FORMS = {
    "plain": CSV,
    "tabs": CSV.replace(",", "\t"),
    "spaces": CSV.replace(",", "    ").replace("\n", " \n  "),
    "spaces around δ": CSV.replace(",", "  ").replace("+δ", " + δ").replace("-δ", " - δ"),
    "comma and space": CSV.replace(",", ", "),
    "trailing commas": CSV.replace("\n", ",,\n"),
    "margin": "".join(f",,{line}\n" for line in ["x1,x2", *CSV.split()]),
    "Windows lines": CSV.replace("\n", "\r\n"),
    "old Mac lines": CSV.replace("\n", "\r"),
    "title, header, blanks": "Design 5, theta = 0.128, 2024\n\nlength,width\n,\n" + CSV + "\n\n",
    "title alone": "My 4-point design\n" + CSV,
    "title alone, spaces": "Table 3 of the paper\n" + CSV.replace(",", " "),
    "caption alone, spaces": "Figure 5\n" + CSV.replace(",", " "),
    "numbers in the header": "Factor 1\tFactor 2\n" + CSV.replace(",", "\t"),
    "a factor called delta": "delta,theta\n" + CSV,
    "pandas, index reset": FRAME.set_axis(["a", "b"], axis=1).reset_index().to_csv(),
    "settings above a header": "theta,0.128\nx1,x2\n" + CSV,
    "units under the header": "x1,x2\nmm,kg\n" + CSV,
    "comments": "# made today\n" + CSV.replace("\n", " # a note, 1\n% 0,0\n", 1),
    "semicolons": "sep=;\nx1;x2\n" + SEMICOLONS,
    "decimal commas and spaces": SEMICOLONS.replace(";", " "),
    "quoted decimal commas": "".join(
        '"' + line.replace(";", '","') + '"\n' for line in SEMICOLONS.split()
    ),
    "Unicode minus": CSV.replace("-", "−"),
    "delta": CSV.replace("δ", "delta"),
    "plus-minus": CSV.replace("+δ\n0.1,0.2-δ", "±δ"),
    "BOM": CSV.encode("utf-8-sig"),
    "UTF-16": CSV.encode("utf-16"),
    "UTF-16 without a mark": CSV.encode("utf-16-be"),
    "UTF-32": CSV.encode("utf-32"),
    "Western code page": (
        "Größe;Länge\n" + SEMICOLONS.replace("δ", "delta").replace("-", "–")
    ).encode("cp1252"),
    "Greek code page": CSV.encode("cp1253"),
    "Japanese code page": ("横,縦\n" + CSV).encode("cp932"),
    "pandas": FRAME.to_csv(),
    "pandas, shuffled index": FRAME.set_axis([7, 2, 9, 4]).to_csv(),
    "pandas, unnamed columns": pd.DataFrame(ROWS).to_csv(),
    "pandas, printed": FRAME.to_string(),
    "R write.csv": numbered('"","x1","x2"', '"{}"'),
    "R write.table": numbered('"V1" "V2"', '"{}"', " "),
    "R write.table, own names": numbered('"speed" "load"', '"{}"', " "),
    "run column": numbered("Run,x1,x2"),
    "labels": numbered("name,a,b", "P{}"),
    "columns out of order": "x2,x1\n" + "".join(f"{b},{a}\n" for a, b in ROWS),
    "notes": "x1,x2,notes\n" + CSV.replace("\n", ",checked\n", 2),
    "Markdown": "| x1 | x2 |\n|---|---|\n" + "".join(f"| {a} | {b} |\n" for a, b in ROWS),
    "xlsx": workbook(
        [["Notes"]],
        [
            ["A title"],
            [],
            [None, "x1", "x2"],
            [None, -0.75, 0.25],
            *([None, *row] for row in ROWS[1:]),
        ],
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "model", [None, im.Model(1), im.Model([1, 2])], ids=["alone", "one θ", "two θ"]
)
def test_every_form_is_the_clean_design(read, form, model):
    assert read(FORMS[form], model) == CLEAN


def test_digits_are_kept(read):
    digits = "0." + "123456789" * 600
    assert read(f"{digits}\n-1/3\n1e-40\n") == im.Design([digits, "-1/3", "1e-40"])


def test_delta_rows(read):
    text = "0.5,0.5\n3δ,1e-1-δ/2\n0,0.1\n0-δ,0.1+0.5*delta\n"
    assert read(text) == im.Design(
        [("0.5", "0.5"), im.Cluster((0, "0.1"), [(3, "-0.5"), (0, 0), (-1, "0.5")])]
    )
    assert isinstance(read("δ\n-δ").clusters[0], im.Twin)


@pytest.mark.parametrize(
    "content, cause",
    [
        ("0.1,0.2\n0.3\n0.5,0.6", "ragged: row 2"),
        ("x1,x2\n0,0\n0.5", "ragged: row 3"),
        ("0.1\n0.3,0.4\n0.5,0.6", "ragged: row 2"),
        ("abc,0.2\n0.3,0.4", "Row 1, x1: 'abc' is not a number"),
        ("0.1,O.2\n0.3,0.4", "Row 1, x2: 'O.2'"),
        ("0.1x,0.2x\n0.3,0.4", "Row 1, x1: '0.1x'"),
        ("0.1,0.2\nx1,x2\n0.3,0.4", "Row 2, x1: 'x1'"),
        ("x\n0.1\n__import__('os').getpid()", "Row 3, x: .* is not a number"),
        ("x\n{__import__('os')}", "cannot read"),
        ("nan,nan\n0.3,0.4", "Row 1, x1: 'nan' is NaN"),
        ("x1,x2\n#N/A,0.1\n0.3,0.4", "Row 2, x1: '#N/A'"),
        ("x1,x2\n0.1,\n0.3,", "Row 2, x2 is empty"),
        ("1e999999999,0.5", "past the limit"),
        ("0,0+δ\n0.5,0.5", "Row 1 has a δ, but no other row"),
        ("0,0+0δ\n0,0-0δ", "zero direction"),
        ("0,0+δ\n0,0+δ", "Rows 1, 2: .*duplicate"),
        ("", "holds no points"),
        ("x1,x2\n", "holds no points"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "not a text file"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted"),
        ("0.5\n" * 10**6, "more rows than the limit"),
        ("0.5," * 10**6, "more factors than the limit"),
        (workbook([[0.5, "=1/3"]]), "formula '=1/3' without a saved value"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_bad_files_name_the_cause(read, content, cause):
    with pytest.raises(im.InputError, match=cause):
        read(content)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2**31)
    with pytest.raises(im.InputError, match="larger than the limit"):
        im.read_design(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    "content, cause, settled_by, expected",
    [
        ("0,5\n-0,25", "decimal comma", {"decimal": ","}, ["0.5", "-0.25"]),
        ("0,5\n-0,25", "decimal comma", {"model": im.Model(1)}, ["0.5", "-0.25"]),
        ("0,0\n1,1\n1,0", "decimal comma", {"model": im.Model([1, 1])}, [(0, 0), (1, 1), (1, 0)]),
        ("1,0.5\n2,0.1\n3,0.2", "index or a factor", {"index_column": True}, ["0.5", "0.1", "0.2"]),
        (
            "1,0.5\n2,0.1",
            "index or a factor",
            {"model": im.Model(1, domain=(0, 5))},
            [(1, "0.5"), (2, "0.1")],
        ),
        ("0,1\n0.5,0.25", "header that pandas", {"header": True}, [("0.5", "0.25")]),
        ("0,1\n0.5,0.25", "header that pandas", {"header": False}, [(0, 1), ("0.5", "0.25")]),
        (workbook([[0, 1], [0.5, 1]]), "header that pandas", {"header": True}, [("0.5", 1)]),
        ("a b\n0 0.5 1\n1 0 1", "index or a factor", {"index_column": True}, [("0.5", 1), (0, 1)]),
        ("0,5\n1", "ragged: row 2", {"decimal": ","}, ["0.5", 1]),
        ("1,250\t2\n3\t4", "thousands", {"decimal": ","}, [("1.25", 2), (3, 4)]),
        (
            "x1,x2,w\n0.1,0.2,0.3",
            "'w' is not named like",
            {"model": im.Model([1, 1])},
            [("0.1", "0.2")],
        ),
        (workbook([[0.5]], [[0.25]]), "all hold numbers", {"sheet": "Sheet2"}, ["0.25"]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_ambiguous_files_are_refused_until_settled(read, content, cause, settled_by, expected):
    with pytest.raises(im.InputError, match=cause):
        read(content)
    assert read(content, **settled_by) == im.Design(expected)


def test_errors_from_evaluation_name_the_files_row(read):
    with pytest.raises(im.InputError, match="row 4 is outside the domain"):
        im.imspe(read("# note\nx1\n0.5\n1.5"), im.Model(1))


def test_numpy_savetxt(read):
    buffer = io.BytesIO()
    np.savetxt(buffer, [[0.5, -0.25], [0, 1]], header="x1 x2")
    assert read(buffer.getvalue()) == im.Design([(0.5, -0.25), (0, 1)])


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".txt", ".xlsx"])
@given(
    data=st.data(),
    dimension=st.integers(1, 3),
    scale=st.sampled_from([1, 5, Fraction(1, 3), Fraction(10**40 + 1, 10**45)]),
)
def test_designs_read_back_unchanged(tmp_path_factory, suffix, data, dimension, scale):
    first, *rest = ([x * scale for x in point] for point in data.draw(points(dimension)))
    shape = [[x * scale for x in offset] for offset in data.draw(offsets(dimension))]
    path = tmp_path_factory.mktemp("written") / f"design{suffix}"
    for design in (im.Design([first, *rest]), im.Design([*rest, im.Cluster(first, shape)])):
        im.write_design(design, path)
        assert im.read_design(path) == design


def test_irrational_numbers_read_back_unchanged(tmp_path):
    design = im.Design([(sp.sqrt(2) / 2, -sp.pi / 4), im.Twin((0, 0), angle=0.3)])
    im.write_design(design, tmp_path / "design.csv")
    assert im.read_design(tmp_path / "design.csv") == design


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "design.csv"
    im.write_design(CLEAN, path)

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(im.InputError, match="No space left"):
        im.write_design([0], path)
    assert im.read_design(path) == CLEAN and list(tmp_path.iterdir()) == [path]
