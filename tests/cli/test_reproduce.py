"""What `reproduce` draws, and what it keeps off the terminal."""

import sys
from types import SimpleNamespace

import pytest

import imspe_sym as im
from imspe_sym._cli import reproduce
from imspe_sym._cli.main import main


def test_the_figure_is_the_papers_way_up(monkeypatch):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    printed, model = im.example("eleven-point")
    (twin,) = printed.clusters
    twins = im.Twin((twin.center[0], -twin.center[1]), twin.direction)
    flipped = im.Design([*((x, -y) for x, y in printed.points), twins])
    case, drawn = reproduce.Case("fig1", model, 11, None, printed), []
    monkeypatch.setattr(reproduce.plot, "design", lambda design, *_, **__: drawn.append(design))
    result = reproduce.Result(case, SimpleNamespace(design=flipped), [], "certified")
    pyplot.close(reproduce._figure([result]))
    assert flipped.centers != printed.centers == drawn[0].centers


@pytest.mark.slow
def test_quiet_hides_the_progress_bar_of_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    for flags, has_bar in (([], True), (["--quiet"], False)):
        assert main(["reproduce", "matern52", "--digits", "6", "--jobs", "1", *flags]) == 0
        assert bool(capsys.readouterr().err) == has_bar
