"""A table of runs and responses: reading it, and writing new runs into it."""

import datetime
import io
import re

import openpyxl
import pytest

import imspe_sym as im
from imspe_sym._files.extending import added_table, extended_table
from imspe_sym._files.parsing import Layout
from imspe_sym._files.runs import loss_in, read_runs

NAMED = im.Model(1, domain={"a": (0, 5000), "b": (0, 1)})
POINTS = [("0.1", "0.7"), ("0.4", "0.2"), ("0.9", "0.55")]
NEW = im.Design([("0.25", "0.5")], names=("a", "b"))
PLAIN = "a,b,y\n0.1,0.7,3.5\n0.4,0.2,-2\n0.9,0.55,\n"


def read(text, response="y", model=None, **options):
    content = text.encode() if isinstance(text, str) else text
    return read_runs(content, model, Layout(extra=response, **options), "runs")


def workbook(rows, title="Sheet"):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.title = title
    for row in rows:
        book.active.append(row)
    book.save(buffer)
    return buffer.getvalue()


def cells(content):
    return [list(row) for row in openpyxl.load_workbook(io.BytesIO(content)).active.values]


TABLES = {
    "plain": (PLAIN, {}),
    "short row": ("a,b,y\n0.1,0.7,3.5\n0.4,0.2,-2\n0.9,0.55", {}),
    "response first": ("y,a,b\n3.5,0.1,0.7\n-2,0.4,0.2\n,0.9,0.55", {}),
    "decimal commas": ("a;b;Y (mm)\n0,1;0,7;3,5\n0,4;0,2;-2\n0,9;0,55;#N/A", {}),
    "spaces": ("a b y\n0.1 0.7 3.5\n0.4 0.2 -2\n0.9 0.55 NA", {}),
    "no header": ("0.1,0.7,3.5\n0.4,0.2,-2\n0.9,0.55,", {"response": 3}),
    "run numbers": ("Run,a,b,y\n1,0.1,0.7,3.5\n2,0.4,0.2,-2\n,0.9,0.55,nan", {}),
    "labels": ("id,a,b,y\nR1,0.1,0.7,3.5\nR2,0.4,0.2,-2\n,0.9,0.55,", {}),
    "statistics": ("run,a,b,y\n1,0.1,0.7,3.5\n2,0.4,0.2,-2\n3,0.9,0.55,\nmean,0.5,0.5,0.7", {}),
    "title and units": ("Study 4\n\na,b,y\nm,kg,mm\n0.1,0.7,3.5\n0.4,0.2,-2\n0.9,0.55,", {}),
    "a # in a note": ('a,b,note,y\n0.1,0.7,"see #3, too",3.5\n0.4,0.2,lot #2,-2\n0.9,0.55,,', {}),
    "dates": ("date\ty\ta\tb\n1 May 2024\t3.5\t0.1\t0.7\nx\t-2\t0.4\t0.2\n\t\t0.9\t0.55", {}),
    "text between commas": ("a;note;b;y\n0,1;ok;0,7;3,5\n0,4;ok;0,2;-2\n0,9;ok;0,55;", {}),
    "declared": (f"# factors: the first 2 columns\n{PLAIN}", {}),
    "a factor y": (PLAIN.replace("a,b,y", "x,y,z"), {"response": "z"}),
    "transposed": ("a,0.1,0.4,0.9\nb,0.7,0.2,0.55\ny,3.5,-2,NA", {"model": NAMED}),
    "transposed, short": ("a,0.1,0.4,0.9\nb,0.7,0.2,0.55\ny,3.5,-2,", {"model": NAMED}),
    "other columns": (
        "when,b,y,cost,a\n1 May,0.7,3.5,12,0.1\n2 May,0.2,-2,9,0.4\n,0.55,,,0.9",
        {"columns": ["a", "b"]},
    ),
    "json": ('{"a": [0.1, 0.4, 0.9], "b": [0.7, 0.2, 0.55], "y": [3.5, -2, null]}', {}),
    "workbook": (
        workbook([[], [None, *"abny"], [None, 0.1, 0.7, "#3 ok", 3.5], [None, 0.4, 0.2, None, -2],
                  [None, 0.9, 0.55]]),
        {"model": NAMED},
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", TABLES)
def test_tables_give_their_runs_and_responses(name):
    runs = read(TABLES[name][0], **TABLES[name][1])
    assert runs.design == im.Design(POINTS) and runs.responses == [3.5, -2, None]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "txt", "xlsx"])
@pytest.mark.parametrize("name", TABLES)
def test_an_extended_table_is_read_as_the_first_was(name, suffix):
    text, options = TABLES[name]
    content = extended_table(read(text, **options), im.Design(NEW.points), f"next.{suffix}")
    again = read(content, **options)
    assert again.design == im.Design([*POINTS, ("0.25", "0.5")])
    assert again.responses == [3.5, -2, None, None]


def test_no_run_is_lost_in_silence():
    assert read("date,a,b,y\n1 May 2024,0.1,0.7,\n2 May 2024,0.4,0.2,1").responses == [None, 1]
    assert read("y,a,b\n,0.1,0.7\n,0.4,0.2").responses == [None, None]
    assert read("# rig 2, 2024\nnote,a,b,y\nok,0.1,0.7,1\n#2 rig,0.4,0.2,3").unread_rows() == [4]


def test_thousands_separators_hold_for_the_response():
    assert read("a;y\n0,5;1.250,5\n0,7;2.500").responses == [1250.5, 2500]
    with pytest.raises(im.InputError, match="Row 2: the mark in '1,250' may be"):
        read("a;y\n5;1,250\n7;2,500")


@pytest.mark.parametrize(
    "text, message",
    [
        *(
            (PLAIN.replace("-2", cell), f"Row 3, the response: '{re.escape(cell)}' is not a")
            for cell in ("failed", "#DIV/0!", "inf", "<0.1", "2 mm", "1+δ")
        ),
        (PLAIN.replace("3.5", "failed"), "Row 2, the response: 'failed'"),
        (PLAIN.replace("-2", "1e999"), "Row 3, the response"),
        (PLAIN.replace("3.5", "3,5"), "Row 2 has more cells .* may be '3,5'"),
        ("run,a,y\n1,0.1,3,5\n2,0.4,1,25", "Row 2 has more cells .* may be '3,5'"),
        (PLAIN.replace("y", "wear"), "no column 'y'. Its columns are 'a', 'b', 'wear'"),
        ("a,y\n0+δ,1\n0-δ,2", "Rows 2, 3: a run has no δ"),
        ("a b y\n0.1 0.7 3.5\n0.4 0.2", "row 3 has 2 cell.* Write NA"),
        ("a,b,y,spread\n0.1,0.7,3.5,0.2\n0.4,0.2,1,0.1", "'spread' may be a response or a factor"),
    ],
)
def test_what_cannot_be_a_response_is_refused(text, message):
    with pytest.raises(im.InputError, match=message):
        read(text)


def test_old_rows_are_kept_and_new_ones_follow_their_style():
    top = 'Study\r\n# rig 2\r\nid;B (kN);note;y;a\r\n007;0,70;"one\r\ntwo; ""x""";1.250,50;1e-1\r\n'
    runs = read(f"{top}mean;0,7;;;0,1\r\n", model=NAMED)
    kept = top.replace("one\r\n", "one\n")
    assert extended_table(runs, NEW, "n.csv").decode() == f"{kept};0,5;;;0,25\r\nmean;0,7;;;0,1\r\n"
    assert added_table(runs, NEW, "n.tsv") == b"id\tB (kN)\tnote\ty\ta\r\n\t0,5\t\t\t0,25\r\n"
    assert cells(extended_table(runs, NEW, "n.xlsx"))[3:5] == [
        ["007", 0.7, 'one\ntwo; "x"', 1250.5, 0.1],
        [None, 0.5, None, None, 0.25],
    ]


def test_a_column_that_is_still_empty_keeps_its_place():
    runs = read("note,a,b,y\n,0.1,0.7,1\n")
    assert added_table(runs, NEW, "n.csv") == b"note,a,b,y\n,0.25,0.5,\n"


def test_a_guessed_code_page_keeps_its_bytes():
    content = "a,b,note,y\n0.1,0.7,проба,3\n".encode("cp1251")
    assert extended_table(read(content), NEW, "n.csv") == content + b"0.25,0.5,,\n"


def test_a_new_number_is_never_taken_for_thousands():
    runs = read("a;b;y\n1200;1;3\n300;0;4\n", model=NAMED)
    content = extended_table(runs, im.Design([("1.125", 1)]), "n.csv")
    assert content.endswith(b"\n1.1250;1;\n")


def test_a_workbook_keeps_its_values_and_its_sheet():
    day = datetime.datetime(2024, 3, 1)
    runs = read(workbook([["date", "a", "b", "y"], [day, 0.1, 0.7, "007"]], "Rig"), sheet="Rig")
    content = extended_table(runs, NEW, "n.xlsx")
    assert cells(content)[1:] == [[day, 0.1, 0.7, "007"], [None, 0.25, 0.5, None]]
    assert openpyxl.load_workbook(io.BytesIO(content)).sheetnames == ["Rig"]


def test_text_never_becomes_a_formula():
    runs = read("a,b,=note,y\n-0.1,0.7,=1+1,3\n0.4,0.2,x;@SUM(A1),-2\n", columns=["a", "b"])
    once = extended_table(runs, NEW, "n.csv")
    assert once.startswith(b"a,b,'=note,y\n-0.1,0.7,'=1+1,3\n0.4,0.2,\"x;@SUM(A1)\",-2\n")
    assert extended_table(runs.like(once), NEW, "n.csv").startswith(once)
    assert added_table(runs, NEW, "n.csv").startswith(b"a,b,'=note,y\n")
    sheet = openpyxl.load_workbook(io.BytesIO(extended_table(runs, NEW, "n.xlsx"))).active
    assert [(sheet[x].value, sheet[x].data_type) for x in ("C1", "C2")] == [
        ("=note", "s"),
        ("=1+1", "s"),
    ]


@pytest.mark.parametrize(
    "other, with_runs, alone",
    [
        ("", None, None),
        ("b,a\n0.3,0.3", None, None),
        ("a,b,y\n0.3,0.3,", None, None),
        ("b;a;y\n0,7;0,10;3,50", None, "responses"),
        ("a,b,y\n0.1,0.7,3.6", "responses", "responses"),
        ("a,b,y\n0.1,0.7,3.5\n0.1,0.7,3.5", "responses", "responses"),
        ("a,b,y\n0.9,0.55,0", "responses", "responses"),
        ("a,b,y,y2\n0.1,0.7,3.5,8", "responses", "responses"),
        ("a,b,note,y\n0.3,0.3,order parts,", "notes", "notes"),
        ("a,b,y\n0.3,0.3,\n# booked", "text that", "text that"),
        ("a,b,y\n0.3,0.3,failed", "something other", "something other"),
        ("a,b,wear\n0.3,0.3,1", "something other", "something other"),
        ("a,wear\n0.3,1", "something other", "something other"),
        ("Dear Ann,", "something other", "something other"),
    ],
)
def test_what_replacing_a_file_would_lose(other, with_runs, alone):
    for keeps_runs, expected in ((True, with_runs), (False, alone)):
        loss = loss_in(other.encode(), read(PLAIN), keeps_runs)
        assert loss is None if expected is None else loss.startswith(expected)


@pytest.mark.parametrize("extra", [None, "sheet", "comment"])
def test_a_workbooks_other_sheets_and_comments_are_not_lost(extra):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["a", "b", "y"], [0.3, 0.3, None]):
        book.active.append(row)
    book.create_sheet("Log")["A1"] = "booked" if extra == "sheet" else None
    book.active["A2"].comment = (
        openpyxl.comments.Comment("check", "") if extra == "comment" else None
    )
    book.save(file)
    assert (loss_in(file.getvalue(), read(PLAIN), True) is None) == (extra is None)
