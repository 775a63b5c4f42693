"""The published tables and the reference values."""

import pytest
from oracle import imspe, load, reference_case, relative_error

import imspe_sym as im

VALUES = load("values.json")
each_value = pytest.mark.parametrize("entry", VALUES, ids=lambda e: f"{e['kernel']}: {e['name']}")


@pytest.mark.parametrize("row", load("published.json"), ids=lambda r: f"{r['kernel']}-{r['theta']}")
def test_published_row(row):
    value = im.imspe(row["design"], im.Model(row["theta"], row["kernel"]), 35)
    assert relative_error(value, row["imspe"]) < 1e-29


@each_value
@pytest.mark.parametrize("backend", ["arb", "mpmath"])
def test_reference_value(entry, backend):
    value = im.imspe(*reference_case(entry), digits=40, backend=backend)
    assert relative_error(value, entry["imspe"]) < 1e-38
    assert (value.radius is None) == (backend == "mpmath")


@each_value
def test_expression_has_the_reference_value(entry):
    assert relative_error(im.expression(*reference_case(entry)).evalf(40), entry["imspe"]) < 1e-38


@pytest.mark.parametrize("name, figure", [("four-point", "Fig. 5"), ("eleven-point", "Fig. 1")])
def test_examples_are_the_papers_designs(name, figure):
    assert im.example(name) == reference_case(next(e for e in VALUES if e["name"] == figure))


@pytest.mark.parametrize("entry", [e for e in VALUES if e["name"] in ("square", "linear trend")])
def test_the_oracle_itself(entry):
    design, _ = reference_case(entry)
    value = imspe(
        design, entry["theta"], entry["kernel"], trend=entry.get("trend", 0), h="1e-45", dps=300
    )
    assert relative_error(value, entry["imspe"]) < 1e-38
