"""Tables as other programs write them: with run numbers, responses, units and names."""

import io
import json
import pickle
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import imspe_sym as im

X = np.array([[0.1, 0.7], [0.4, 0.2], [0.9, 0.55], [0.65, 0.95]])
Y = [0.31, 0.12, 0.83, 0.64]
CLEAN = im.Design(X)
FRAME = pd.DataFrame(X, columns=["speed", "load"])
NAMES = ("speed", "load")


def table(top, row, end=""):
    """`row` may use a and b, the response y, and the run numbers i (in order) and j (shuffled)."""
    rows = zip(X.tolist(), Y, range(1, 5), (3, 1, 4, 2), strict=True)
    lines = [row.format(a=a, b=b, y=y, i=i, j=j) for (a, b), y, i, j in rows]
    return "\n".join([top, *lines, end])


def saved(save, *arguments, **options):
    buffer = io.BytesIO()
    save(buffer, *arguments, **options)
    return buffer.getvalue()


def zipped(name):
    def save(buffer):
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr(name, "0.5")

    return saved(save)


@pytest.fixture
def load(tmp_path):
    """The design, and the text of any warnings."""

    def load(content, model=None, **options):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            design = im.read_design(path, model, **options)
        return design, " ".join(str(warning.message) for warning in caught)

    return load


AB, SPACED = "{a},{b}", "{a} {b}"
# Each is the content, the names, and the part of the warning that names what was skipped.
TABLES = {
    "response": (table("speed,load,y", "{a},{b},{y}"), NAMES, "'y' (a response)"),
    "response first": (table("Y,speed,load", "{y},{a},{b}"), NAMES, "'Y'"),
    "two responses": (table("x1,x2,y1,y2", "{a},{b},{y},{i}"), None, "'y2'"),
    "response with a unit": (table("a;b;Output [mm]", "{a};{b};{y}"), ("a", "b"), "'Output [mm]'"),
    "response to come": (table("speed,load,y", "{a},{b},"), NAMES, "'y'"),
    "response partly missing": (table("speed,load,y", "{a},{b},NA"), NAMES, "'y'"),
    "x, y": (table("x,y", AB), ("x", "y"), ""),
    "x, y and a response": (table("x,y,response", "{a},{b},{y}"), ("x", "y"), "'response'"),
    "units row": (table("x1,x2,y\nm/s,kN,mm", "{a},{b},{y}"), None, "'y'"),
    "units row, own names": (table("speed,load\n1/s,kN", AB), NAMES, ""),
    "units row with a gap": (table("Run,speed,load\n,(rpm),(N)", "{i},{a},{b}"), NAMES, "'Run'"),
    "units between spaces": (
        table("a (m/s) b (kN) y (mm)", "{a} {b} {y}"),
        ("a (m/s)", "b (kN)"),
        "'y (mm)'",
    ),
    "line breaks in headings": (
        table('"a\n(m/s)","b\n(kN)","y\n(mm)"', "{a},{b},{y}"),
        ("a (m/s)", "b (kN)"),
        "'y (mm)'",
    ),
    "title as wide as the table": (table("My design", SPACED), None, ""),
    "title above the header": (table("Study,Plant\nspeed,load", AB), NAMES, ""),
    "savetxt": (saved(np.savetxt, np.c_[X, Y], "%.2f", header="x1 x2 y"), None, "'y'"),
    "savetxt, own names": (saved(np.savetxt, X, "%.2f", ",", header="speed load"), NAMES, ""),
    "savetxt, run numbers": (
        saved(np.savetxt, np.c_[1:5, X], "%.3e", header="run a b"),
        ("a", "b"),
        "'run'",
    ),
    "comments with units": (table("# Columns: x1 x2 y\n# m s kg", "{a} {b} {y}"), None, "'y'"),
    "title in brackets": (table("(1) First design\nspeed,load", AB), NAMES, ""),
    "declared factors": (
        table("# factors: the first 2 columns\nrun,y,w", "{a},{b},{y}"),
        ("run", "y"),
        "column 3",
    ),
    "comment as wide as the table": (table("# made today", SPACED), None, ""),
    "trial": (table("Trial,speed,load", "{i},{a},{b}"), NAMES, "'Trial' (a run number)"),
    "run as a float": (table("run,speed,load", "{i}.0,{a},{b}"), NAMES, "'run'"),
    "run last": (table("speed,load,run", "{a},{b},{j}"), NAMES, "'run'"),
    "run #": (table("Run #,speed,load", "{i},{a},{b}"), NAMES, "'Run #'"),
    "index of refraction": (table("index,load", AB), ("index", "load"), ""),
    "pandas": (FRAME.assign(y=Y).to_csv(), NAMES, "column 1 (an index)"),
    "pandas, twice": (pd.read_csv(io.StringIO(FRAME.to_csv())).to_csv(), NAMES, "'Unnamed: 0'"),
    "pandas, xlsx": (saved(FRAME.assign(y=Y).to_excel), NAMES, "'y'"),
    "R": (table('"","speed","load","y"', '"{j}",{a},{b},{y}'), NAMES, "'y'"),
    "R, printed matrix": (table("     [,1] [,2]", "[{i},] {a} {b}"), None, "column 1"),
    "R, tibble": (table("# A tibble\n speed load\n <dbl> <dbl>", "{i} {a} {b}"), NAMES, "column 1"),
    "JMP": (table("Pattern\tspeed\tload\tY", "+−\t{a}\t{b}\t."), NAMES, "'Pattern'"),
    "Minitab": (
        table("StdOrder,RunOrder,PtType,Blocks,A,B", "{j},{i},1,1,{a},{b}"),
        ("A", "B"),
        "'Blocks'",
    ),
    "Design-Expert": (
        table(
            ",,Factor 1,Factor 2,Response 1\nStd,Run,A:a,B:b,wear\n,,K,s,mm", "{j},{i},{a},{b},{y}"
        ),
        ("A:a", "B:b"),
        "'wear' (a response)",
    ),
    "Dakota": (
        table("%eval_id interface speed load response_fn_1", "{i} NO_ID {a} {b} {y}"),
        NAMES,
        "'interface' (text)",
    ),
    "JMP, simulated": (
        table("Pattern,speed,load,Y,Y Simulated,Pred Formula Y", "1{i},{a},{b},.,{y},{y}"),
        NAMES,
        "'Pattern' (bookkeeping)",
    ),
    "DoE.base": (
        table("name,run.no,run.no.std.rp,speed,load", "{i},{i},{j}.1,{a},{b}"),
        NAMES,
        "'run.no.std.rp'",
    ),
    "blocks last": (table("run.order,x1,x2,Block", "{i},{a},{b},1"), None, "'Block' (bookkeeping)"),
    "job numbers": (table("job_id,speed,load", "90{j},{a},{b}"), NAMES, "'job_id'"),
    "labelled response": (table("speed,load,Response: wear", "{a},{b},{y}"), NAMES, "wear'"),
    "limits and means": (
        table("run,speed,load\nLow,0,0\nHigh,1,1", "{i},{a},{b}", "Mean:,0.5,0.6"),
        NAMES,
        "rows 2, 3, 8 (limits or statistics)",
    ),
    "functions as names": (table("log(1+p),<10um", AB), ("log(1+p)", "<10um"), ""),
    **{
        f"JSON {orient}": (FRAME.to_json(orient=orient), NAMES, "")
        for orient in ("columns", "records", "split")
    },
    "JSON lists": (json.dumps(FRAME.assign(y=Y).to_dict("list")), NAMES, "'y'"),
    "JSON, unnamed": (pd.DataFrame(X).to_json(), None, ""),
    "uniform-design table": (table("No. 1 2", "{i} {a} {b}"), None, "'No.'"),
    "text in the first point only": (
        "name,speed,load,note\nrun A,0.1,0.7,redo\nB,0.4,0.2\nC,0.9,0.55\nD,0.65,0.95",
        NAMES,
        "'note'",
    ),
    "transposed": ("x1,.1,.4,.9,.65\nx2,.7,.2,.55,.95", None, "each row as a factor"),
    "transposed by pandas": (FRAME.assign(y=Y).T.to_csv(), NAMES, "'y'"),
    "transposed, with runs": ("run,1,2,3,4\n" + FRAME.T.to_csv(header=False), NAMES, "'run'"),
    "MATLAB, cut short": ("X = [0.1 0.7\n0.4 0.2\n0.9 0.55\n0.65 0.95\n", None, ""),
    "MATLAB, one line": ("X = [0.1, 0.7; 0.4, 0.2; ...\n 0.9, .55; 0.65, 0.95]; % runs", None, ""),
    "MATLAB, transposed": ("[.1 .4 .9 .65; .7 .2 .55 .95]'", None, ""),
    "MATLAB, displayed": (table("X =\n", "    {a}    {b}"), None, ""),
    "NumPy, repr": (repr(X.astype(np.float32)), None, ""),
    "NumPy, printed": (str(X), None, ""),
    "JSON": (json.dumps(X.tolist(), indent=1), None, ""),
    "tuples": (table("", "({a}, {b}),"), None, ""),
    "Mathematica": (str(X.tolist()).replace("[", "{").replace("]", "}"), None, ""),
    "npy": (saved(np.save, X), None, ""),
    "npy, float32 by columns": (saved(np.save, np.asfortranarray(X, ">f4")), None, ""),
    "npy, structured": (saved(np.save, FRAME.to_records(index=False)), NAMES, ""),
    "npz": (saved(np.savez_compressed, X), None, ""),
    "LaTeX": (
        table(
            "\\begin{tabular}{ccc}\n\\hline\nRun & $x_1$ & $x_{2}$ \\\\\n\\hline",
            r"{i} & {a} & {b} \\",
            "\\hline\n\\end{tabular}",
        ),
        None,
        "'Run'",
    ),
    "LaTeX, booktabs": (
        table(
            r"\begin{table}\caption{4 runs}\begin{tabular}{@{}p{2cm}r@{}}\toprule"
            r"\multicolumn{2}{c}{Factors}\\ \cmidrule(lr){1-2} \textbf{speed} & load \\ \midrule",
            r"$\phantom{{-}}{a}$ & \num{{{b}}} \\[2pt] % 1 & 2",
            r"\bottomrule\end{tabular}\end{table}",
        ),
        NAMES,
        "",
    ),
    "LaTeX, rows alone": (
        r"$\frac{1}{10}$ & 0{,}7 \\ $4\times10^{-1}$ & .2 \\ 0.9 & 0.5\,5 \\ 0.65 & 0.95",
        None,
        "",
    ),
}


@pytest.mark.parametrize("form", TABLES)
@pytest.mark.parametrize(
    "model", [None, im.Model(1, domain=(0, 100)), im.Model([1, 2])], ids=["alone", "one θ", "two θ"]
)
def test_tables_give_their_factors_and_warn_of_the_rest(load, form, model):
    content, names, skipped = TABLES[form]
    design, warning = load(content, model)
    assert (design, design.names) == (CLEAN, names)
    assert skipped in warning and bool(warning) == bool(skipped)


@pytest.mark.parametrize("header", ["x,y,z", "X (m),Y (m),Z (m)", "d,e,f", "f1,f2,f3", "x,y,t"])
def test_coordinates_are_not_responses(load, header):
    assert load(table(header, "{a},{b},{y}")) == (im.Design(np.c_[X, Y]), "")


@pytest.mark.parametrize(
    "content, doubt",
    [
        (table("", "{j},{a},{b}"), "column 1 as a factor, although it could number the runs"),
        (table("4 2", SPACED), "row 1 as a point, although it may count"),
        (table("x1,x2,x1,x2", "{a},{b},{b},{a}"), "headed 'x1' as different factors"),
    ],
)
def test_what_is_kept_in_doubt_is_warned_of(load, content, doubt):
    assert doubt in load(content)[1]


def test_only_numbered_runs_have_summaries(load):
    content = table("run,speed,load", "{i},{a},{b}", "max,0.9,0.95")
    assert load(content, columns=NAMES)[0] == CLEAN
    assert load("case,a,b\nlow,0,0\nusual,0.5,0.5\nhigh,1,1")[0].size == 3


def test_open_files_are_read():
    assert im.read_design(io.StringIO(FRAME.to_csv(index=False))).names == NAMES
    assert im.read_design(io.BytesIO(saved(np.save, X))) == CLEAN


def test_a_suffix_of_another_format_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="holds CSV"):
        im.write_design(X, tmp_path / "design.npy")


def test_a_model_with_a_factor_fewer_skips_the_index_of_one_point(load):
    design, warning = load("1,0.1,0.7", im.Model([1, 2]))
    assert design == im.Design(X[:1]) and "skipped column 1" in warning


def test_a_model_with_a_factor_for_y_keeps_it_and_warns(load):
    design, warning = load(table("a,b,y", "{a},{b},{y}"), im.Model([1, 2, 3]))
    assert design == im.Design(np.c_[X, Y]) and "took column 'y' as a factor" in warning


@pytest.mark.parametrize(
    "content, cause, columns",
    [
        (table("speed,load,yield", "{a},{b},{y}"), "'yield' may be a response", ["speed", "load"]),
        (table("x1,x2,wear", "{a},{b},{y}"), "'wear' is not named like", ["x1", 2]),
        (table("Prov,speed,load", "{i},{a},{b}"), "'Prov' counts 1 to 4", [2, 3]),
        (table("", "{i},{a},{b}"), "column 1 counts 1 to 4", [2, 3]),
        (table("", "{a},{b},{i}.0"), "column 3 counts 1 to 4", [1, 2]),
        (table("speed,load,id", "{a},{b},{j}0"), "'id' may be a run number", [1, 2]),
        (table("rise,load,run", "{a},{b},2{j}0"), "'run' may be a run number", [1, 2]),
        (table("speed,load,y,z", "{a},{b},{y},{y}"), "'z' may be a response", [1, 2]),
        (table("speed,alloy,load", "{a},steel,{b}"), "'alloy' holds text", [1, "load"]),
        (table('"speed" "load"', '"{j}0" {a} {b}'), "column 1 has no heading", NAMES),
        (table("%eval_id interface w t mass", "{i} NO_ID {a} {b} {y}"), "'mass' may", ["w", "t"]),
        (table("speed,load,y,wear", "{a},{b},{y},{y}"), "'wear' may be a response", ["1-2"]),
        (table('"","speed","load"', '"1.{j}",{a},{b}'), "column 1 has no heading", ["speed,load"]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_doubtful_columns_are_refused_until_settled(load, content, cause, columns):
    with pytest.raises(im.InputError, match=f"{cause}.*--columns"):
        load(content, im.Model(1, domain=(0, 100)))
    assert load(content, columns=columns) == (CLEAN, "")
    design, warning = load(content, im.Model([1, 1]))
    assert design == CLEAN and "skipped column" in warning


def test_columns_give_the_order_and_a_model_picks_by_name(load):
    content = table("wear,Load (kN),speed", "{y},{b},{a}")
    assert load(content, columns=["speed", "load"])[0].names == ("speed", "Load (kN)")
    assert load(content, columns=np.array([3, 2]))[0] == CLEAN
    assert load(content, columns="speed")[0] == im.Design(X[:, 0])
    model = im.Model({"speed": 1, "load": 5})
    design, warning = load(content, model)
    assert im.imspe(design, model) == im.imspe(X, im.Model([1, 5])) and "'wear'" in warning


@pytest.mark.parametrize(
    "columns, cause",
    [
        (["a", "z"], "no column 'z'. Its columns are 'a', 'b', 'b'"),
        ([0], "no column 0.*1 to 3"),
        (["b"], "more than one column 'b'"),
        (["a", 1], "chosen twice"),
        ([], "names or positions"),
        ([1.5], "names or positions"),
    ],
)
def test_bad_columns_name_the_cause(load, columns, cause):
    with pytest.raises(im.InputError, match=cause):
        load(table("a,b,b", "{a},{b},{y}"), columns=columns)


LEVELS = [(1, 3), (2, 1), (3, 4), (4, 2)]


@pytest.mark.parametrize(
    "content, cause, settled_by, expected",
    [
        ("1,3\n2,1\n3,4\n4,2", "'1,3', may hold", {"model": im.Model(1, domain=(1, 4))}, LEVELS),
        ("x1,.1,.2\nx2,.3,.4", "--transpose", {"transpose": True}, [(0.1, 0.3), (0.2, 0.4)]),
        ("x1,.1,.2\nx2,.3,.4", "--transpose", {"transpose": False}, [(0.1, 0.2), (0.3, 0.4)]),
        (
            "The best is 0.1 0.7\n.4 .2\n0 0",
            "hold the first",
            {"header": False},
            [(0.4, 0.2), (0, 0)],
        ),
        (
            "t 10 20\n.1 .2 .3\n.4 .5 .6",
            "--header yes",
            {"header": True, "columns": [1]},
            [0.1, 0.4],
        ),
        (FRAME.T.to_csv(), "--transpose", {"transpose": True}, X),
        (FRAME.T.to_csv(), "--transpose", {"transpose": False}, X.T),
        (FRAME.T.to_csv(), "--transpose", {"model": im.Model([1, 2])}, X),
        (table("air speed load y", "{a} {b} {y}"), "be matched with the 3", {"columns": [1, 2]}, X),
        (saved(np.savez, X=X, y=Y), "arrays .*--sheet", {"sheet": "X"}, X),
    ],
    ids=lambda value: str(value)[:20],
)
def test_doubtful_layouts_are_refused_until_settled(load, content, cause, settled_by, expected):
    with pytest.raises(im.InputError, match=cause):
        load(content)
    assert load(content, **settled_by)[0] == im.Design(expected)


def test_flat_arrays_are_one_factor_and_latex_has_twins(load):
    for content in (saved(np.save, X[:, 0]), "x <- c(0.1, 0.4,\n 0.9, 0.65)", str(X[:, 0])):
        assert load(content)[0] == im.Design(X[:, 0])
    twins = load(r"\begin{pmatrix} 0 & 0.5 \pm \delta \\ $-$1 & --0.5 \end{pmatrix}")[0]
    assert twins == im.Design([(-1, -0.5), im.Twin((0, 0.5), (0, 1))])


class Trap:
    def __reduce__(self):
        return pytest.fail, ("unpickled",)


@pytest.mark.parametrize(
    "content, cause",
    [
        (saved(np.save, np.array([Trap()])), "holds Python objects"),
        (saved(np.savez, np.array([Trap()])), "holds Python objects"),
        (pickle.dumps(Trap()), "not a text file"),
        (saved(np.save, X)[:-8], "damaged"),
        (saved(np.save, np.zeros((2, 2, 2))), r"shape \(2, 2, 2\)"),
        (saved(np.save, X + 1j), "complex128"),
        (saved(np.save, np.array([[0.5, np.nan]])), "Row 1, x2: 'nan' is NaN"),
        (saved(np.save, np.zeros((0, 2))), "holds no points"),
        (zipped("content.xml"), "OpenDocument"),
        (2 * r"\begin{tabular}{c} 1 \end{tabular}", "2 LaTeX tables"),
        (r"1\frac{1}{2} & 0 \\ 0 & 0 \\", "is not a number"),
        ("X = [1 2; 3 4] / 10", "more than a matrix"),
        ("X =\n 1.0e+03 *\n 0.1 0.2\n 0.3 0.4", "MATLAB's common factor"),
        (r"$x_1$ & $x_2$ \\ \pm 0.5 & \pm 0.5 \\ 0 & 0", "Row 2, x1.*each sign its own row"),
        ("a,b\n~0.5,<0.1\n0,0", "Row 2, a: '~0.5'"),
        ("½,¼\n0,0", "Row 1, x1: '½'"),
        ("sqrt(2)/2,-pi/4\n0,0", "Row 1, x1.*in braces"),
        (r"\frac{\sqrt{2}}{2} & \pi/4 \\ 0 & 0 \\", "Row 1, x1"),
        ("temp,press\n20 °C,1.5 bar\n30 °C,2.5 bar", "Row 2, temp: '20 °C'.*without a unit"),
        (repr(pd.DataFrame(np.ones((99, 2)) / 2, columns=NAMES)), "left out"),
        ('{"a": [0.1, 0.2], "b": [0.3]}', "JSON is no table"),
        ('[{"a": 0.1, "b": 0.3}, {"a": 0.2}]', "Row 2, b: 'null'"),
        (str(np.zeros((600, 2))), "more than a matrix"),
        ("run a b y\n1 0.1 0.2 0.3\n2 0.4 0.5", "ragged: row 3"),
        ("# factors: the first 3 columns\na,b\n1,2", "declares 3 factors"),
        ("speed,load\n0.1,0.2\n0.3,O.4", "Row 3, load: 'O.4'"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_tables_name_the_cause(load, content, cause):
    with pytest.raises(im.InputError, match=cause):
        load(content)


AWKWARD = ["y", "run", "x2", "x1", "delta", "1", "=A1", "-a", "'b", "# c", "%C", "ΔT", 'a "b", c']


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".txt", ".xlsx"])
@pytest.mark.filterwarnings("error")
@given(
    names=st.lists(
        st.sampled_from(AWKWARD) | st.text("a1 ,;|'\"&\\é", min_size=1).map(lambda s: f"[{s}]"),
        min_size=1,
        max_size=3,
        unique=True,
    )
)
@example(names=AWKWARD)
def test_names_read_back_unchanged(tmp_path_factory, suffix, names):
    design = im.Design([[i] * len(names) for i in (1, 2, 3)], names=names)
    path = tmp_path_factory.mktemp("named") / f"design{suffix}"
    im.write_design(design, path)
    found = im.read_design(path)
    assert found == design and list(found.to_pandas()) == names


def test_written_names_open_elsewhere_and_stay_text(tmp_path):
    im.write_design(FRAME, tmp_path / "plain.csv")
    assert pd.read_csv(tmp_path / "plain.csv").equals(FRAME)
    design = im.Design(X, names=["=SUM(A1)", "@b"])
    im.write_design(design, tmp_path / "design.csv")
    assert "'=SUM(A1),'@b\n" in (tmp_path / "design.csv").read_text()
    im.write_design(design, tmp_path / "design.xlsx")
    cells = [c for row in openpyxl.load_workbook(tmp_path / "design.xlsx").active for c in row]
    assert [c.data_type for c in cells if c.value == "=SUM(A1)"] == ["s"]


@pytest.mark.parametrize("delimiter", ",\t ")
@pytest.mark.parametrize("model", [None, im.Model(1), im.Model(1, domain=(0, 100))])
@pytest.mark.parametrize(
    "rows", [LEVELS, [(0, 1), (0.5, 0.25)], [(1, 1, 0.5), (2, 2, 1), (3, 3, 0)]]
)
def test_columns_headed_as_release_0_1_wrote_them_are_all_factors(load, delimiter, model, rows):
    lines = [[f"x{k + 1}" for k in range(len(rows[0]))], *rows]
    content = "".join(delimiter.join(map(str, line)) + "\n" for line in lines)
    assert load(content, model) == (im.Design(rows), "")


@pytest.mark.filterwarnings("error")
def test_a_dataframes_response_or_index_is_not_silently_a_factor():
    model = im.Model(1, domain=(0, 3))
    for frame, name in ((FRAME.assign(y=Y), "'y'"), (FRAME.reset_index(), "'index'")):
        with pytest.warns(UserWarning, match=f"including {name}"):
            value = im.imspe(frame, model)
        assert im.imspe(frame, model.replace(theta=[1, 1, 1])) == value
    assert im.imspe(FRAME.set_axis(["x", "y"], axis=1), model) == im.imspe(X, model)
