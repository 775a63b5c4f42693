"""How objects show themselves."""

import sympy as sp

import imspe_sym as im

DESIGN, MODEL = im.example("four-point")


def test_users_text_stays_text():
    name = sp.Symbol("<script>alert(1)</script>")
    design = im.Design([name, im.Twin(0)])
    for thing in (design, im.Model(name)):
        assert "<script>" not in thing._repr_html_() and "&lt;script&gt;" in thing._repr_html_()
    report = im.check_cancellation(design, im.Model(1))._repr_latex_()
    assert "<script>" not in report and r"\textless{}script" in report


def test_reprs_rebuild_their_objects():
    model = im.Model(
        [1, "1/3"], ["matern52", "gaussian"], domain=[(0, 1), (2, "2.5")], trend=None, nugget=0.1
    )
    for thing in (DESIGN, MODEL, model, im.Design([0]), im.Cluster(0, [0, 1, "2.5"])):
        assert eval(repr(thing), vars(im).copy()) == thing
