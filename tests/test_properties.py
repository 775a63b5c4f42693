"""Every public function, on whole problems drawn from seeds.

Nothing but an ImspeError may escape, the functions agree with each other and with the oracles, and
every result survives pickling. A test's id ends in its seed. IMSPE_PROBLEMS=3000 draws more
problems, and IMSPE_FIRST_SEED others.
"""

import dataclasses
import inspect
import io
import os
import pickle
import random
import re
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from oracle import number
from problems import draw

import imspe_sym as im
from imspe_sym import algebra, peers, phases, plot

FIRST = int(os.environ.get("IMSPE_FIRST_SEED", "0"))
SEEDS = range(FIRST, FIRST + int(os.environ.get("IMSPE_PROBLEMS", "30")))
DIGITS = 20


def on_one_problem_in(period, slow=False):
    """Dear checks take a share of the seeds. Each has its own random numbers."""

    def decorate(check):
        @pytest.mark.parametrize("seed", [seed for seed in SEEDS if seed % period == 0])
        def test(seed, tmp_path, monkeypatch):
            monkeypatch.chdir(tmp_path)
            check(draw(seed), random.Random(f"{check.__name__} {seed}"))

        return pytest.mark.slow(test) if slow else test

    return decorate


def result(function, *arguments, **options):
    """The result, which must survive pickling."""
    found = function(*arguments, **options)
    copy = pickle.loads(pickle.dumps(found))
    assert type(copy) is type(found)
    assert repr(copy) == repr(found) or multiplied_out(copy) == multiplied_out(found)
    return found


def multiplied_out(found):
    """SymPy spreads a number over a sum as it rebuilds a product."""
    if isinstance(found, algebra.Cancellation):
        terms = [term for listed in found.terms.values() for term in listed]
        return found.verdict, [(sp.expand(t.coefficient), repr(t.value)) for t in terms]
    return sp.expand(found.doit()) if isinstance(found, sp.Expr) else repr(found)


def attempt(function, *arguments, **options):
    """The same, or None for a refusal."""
    try:
        return result(function, *arguments, **options)
    except im.ImspeError as error:
        assert str(pickle.loads(pickle.dumps(error))) == str(error) != ""
        return None


def value_and_call(problem):
    """What `imspe` accepts, the other functions must accept too."""
    value = attempt(im.imspe, problem.design, problem.model, DIGITS)
    return value, attempt if value is None else result


def assert_close(found, expected, rtol=1e-17, atol=1e-40):
    assert abs(number(found) - number(expected)) <= rtol * abs(number(expected)) + atol


def moved(item, shift):
    center = item.center if isinstance(item, im.Cluster) else item
    center = tuple(x + step for x, step in zip(center, shift, strict=True))
    return (
        im.Cluster(center, item.offsets, *item.higher) if isinstance(item, im.Cluster) else center
    )


@on_one_problem_in(1)
def test_values_agree(problem, rng):
    design, model = result(lambda: problem.design), result(lambda: problem.model)
    value, call = value_and_call(problem)
    again = call(im.imspe, design, model, DIGITS, rng.choice(["mpmath", "arb", "arb"]))
    batch = call(im.imspe_batch, [design, design], model)
    variances = call(im.variance, design, model, [problem.point(rng), design.centers[0]], DIGITS)
    attempt(phases.classify, design, clusters=True)
    attempt(phases.signature, design)
    if value is None:
        assert again is None and batch is None
        return
    assert value >= 0 and min(variances) >= 0
    assert_close(again, value)
    assert_close(batch[1], value, 1e-8)
    if not problem.nugget:
        assert_close(variances[1], 0)
    shuffled = im.Design(rng.sample(problem.items, len(problem.items)), names=problem.names)
    reordered = shuffled.named(problem.names[::-1]) if problem.names else shuffled
    assert_close(im.imspe(reordered, model, DIGITS), value)
    if not design.clusters:
        assert_close(im.imspe(design.to_pandas() if design.names else design, model), value, 1e-9)
    more = attempt(im.imspe, im.Design([*design, problem.point(rng)], names=design.names), model)
    assert more is None or more <= value * (1 + 1e-15) + 1e-40


@on_one_problem_in(2)
def test_the_gradient_is_the_slope_of_the_value(problem, rng):
    design, model = problem.design, problem.model
    value, call = value_and_call(problem)
    slopes = (attempt if design.clusters else call)(im.gradient, design, model, DIGITS)
    if slopes is None:
        return
    items = [*design.points, *design.clusters]
    i, k = rng.randrange(len(items)), rng.randrange(problem.dimension)
    width = problem.domain[k][1] - problem.domain[k][0]
    ends = []
    for step in (width / 10**25, -width / 10**25):
        shift = [step * (j == k) for j in range(problem.dimension)]
        shifted = im.Design([*items[:i], moved(items[i], shift), *items[i + 1 :]])
        is_inside = all(map(problem.contains, shifted.centers))
        named = im.Design(list(shifted), names=design.names) if is_inside else design
        ends.append((im.imspe(named, model, 50), step * is_inside))
    (above, ahead), (below, behind) = ends
    slope = (number(above) - number(below)) / number(ahead - behind)
    assert_close(slopes[i, k], slope, 1e-12, 1e-12 * float(value / width) + 1e-40)


@on_one_problem_in(4)
def test_the_value_is_the_oracles(problem, rng):
    value, _ = value_and_call(problem)
    if value is not None:
        assert_close(value, problem.by_oracle(problem.items), 1e-8, 1e-20)


@on_one_problem_in(4)
def test_a_file_reads_back(problem, rng):
    design, path = problem.design, f"design.{rng.choice(['csv', 'tsv', 'txt', 'xlsx'])}"
    attempt(im.write_design, design, path)
    if Path(path).exists():
        with warnings.catch_warnings(action="error"):
            found = result(im.read_design, path, rng.choice([None, problem.model]))
        assert found == design and found.names == design.names
    else:
        assert design.clusters and len(set(design.centers)) < len(design.centers)


@on_one_problem_in(2)
def test_a_mean_over_samples_from_a_file_is_that_of_the_variance(problem, rng):
    points = list(dict.fromkeys(problem.point(rng) for _ in range(7)))
    im.write_design(im.Design(points, names=problem.names), "samples.csv")
    samples = result(im.read_samples, "samples.csv", problem.model)
    is_radial = len(set(problem.kernels)) == 1 and rng.random() < 0.6
    model = result(problem.model.replace, weight=samples, radial=is_radial)
    noise = [rng.choice([0, 0, "0.1"]) for _ in problem.items]
    design = im.Design(problem.items, names=problem.names, noise=noise)
    variances = attempt(im.variance, design, model, samples, DIGITS)
    if variances is None:
        assert attempt(im.imspe, design, model) is None
        return
    mean = sum(map(number, variances)) / len(points)
    assert_close(result(im.imspe, design, model, DIGITS), mean)
    assert_close(result(im.imspe_batch, [design], model)[0], mean, 1e-8)


def search_options(problem, rng):
    fixed = problem.items[: rng.randint(0, 3)]
    free = [problem.item(rng, 0.15) for _ in range(rng.choice([1, 1, 2, 2, 3]) - len(fixed) // 3)]
    n = im.Design(fixed + free).size if fixed + free else 1
    start = rng.choice([[], [], free, fixed + free])
    return n, {
        "fixed": im.Design(fixed, names=problem.names) if fixed else (),
        "start": im.Design(start, names=problem.names) if start else None,
        "method": "ccd" if n < 4 and rng.random() < 0.15 else "auto",
        "starts": rng.choice([1, 1, 2]),
        "hops": rng.choice([0, 0, 1]),
        "seed": rng.randrange(100),
    }


def free_rows(design, fixed):
    """The rows of the gradient that belong to no fixed item."""
    held = list(fixed.centers) if fixed else []
    items = [*design.points, *design.clusters]
    for i, item in enumerate(items):
        center = item.center if isinstance(item, im.Cluster) else item
        if center in held:
            held.remove(center)
        else:
            yield i, center


def assert_stationary(problem, best):
    slopes = im.gradient(best.design, problem.model, 5)
    for i, center in free_rows(best.design, best.fixed):
        for x, slope, (low, high) in zip(center, slopes[i], problem.domain, strict=True):
            downhill = float(-slope * (high - low) / best.value)
            assert (x == high or downhill < 1e-9) and (x == low or downhill > -1e-9)


def assert_no_small_step_lowers(problem, best, rng):
    """Free points and twins move, twins turn, and then twins open."""
    items, size = [*best.design.points, *best.design.clusters], Fraction(1, 10**7)
    floor = problem.by_oracle(items) * (1 - 1e-13)

    def step():
        return [(b - a) * size * rng.randint(-100, 100) for a, b in problem.domain]

    steps = {i: (center, step(), step()) for i, center in free_rows(best.design, best.fixed)}
    for sign in (1, -1) if steps else ():
        near = list(items)
        for i, (center, shift, turn) in steps.items():
            ends = zip(center, shift, problem.domain, strict=True)
            near[i] = moved(items[i], [min(max(sign * s, a - x), b - x) for x, s, (a, b) in ends])
            if isinstance(items[i], im.Twin):
                near[i] = im.Twin(near[i].center, moved(items[i].direction, turn))
        assert problem.by_oracle(near) >= floor
    for twin in set(best.design.clusters) - set(best.fixed or ()):
        reach = min(b - a for a, b in problem.domain) / 10**4
        ends = [moved(twin.center, [reach * u for u in offset]) for offset in twin.offsets]
        is_held = twin.center in (best.fixed or ())
        for opened in [[twin.center, end] for end in ends] if is_held else [ends]:
            if all(map(problem.contains, opened)):
                assert problem.by_oracle([x for x in items if x != twin] + opened) >= floor


@on_one_problem_in(3, slow=True)
def test_a_search_keeps_its_promises(problem, rng):
    (n, options), model = search_options(problem, rng), problem.model
    best = attempt(im.optimize, model, n, digits=DIGITS, **options)
    fixed, start = options["fixed"], options["start"]
    if best is None:
        # A refusal needs a cause that an arbitrary completion of the fixed points has too.
        held = fixed.size if fixed else 0
        spread = [
            tuple(a + (b - a) * Fraction(rng.random()) for a, b in problem.domain)
            for _ in range(n - held)
        ]
        arbitrary = attempt(im.imspe, im.Design([*fixed, *spread], names=problem.names), model)
        assert start or arbitrary is None or arbitrary < 1e-300
        return
    assert best.design.size == n and all(map(bool, best.coalesced))
    assert_close(best.value, im.imspe(best.design, model, DIGITS))
    assert (best.added.size if best.added else 0) == n - (fixed.size if fixed else 0)
    assert set(fixed.centers if fixed else ()) <= set(best.design.centers)
    assert 1 <= best.hits <= best.starts and best.certified == (not best.reason)
    if start:
        whole = start if start.size == n else im.Design([*fixed, *start], names=start.names)
        first = attempt(im.imspe, whole, model)
        assert first is None or best.value <= first * (1 + 1e-9) + 1e-40
    if best.certified:
        best = dataclasses.replace(best, design=best.design.named(problem.names))
        assert_stationary(problem, best)
        assert_no_small_step_lowers(problem, best, rng)


@on_one_problem_in(10, slow=True)
def test_suggested_runs_lower_the_value(problem, rng):
    runs, model = (
        im.Design([problem.point(rng) for _ in range(12)], names=problem.names),
        problem.model,
    )
    responses = [rng.random() + float(x[0] / problem.domain[0][1]) for x in runs.points]
    domain = (
        dict(zip(problem.names, problem.domain, strict=True)) if problem.names else problem.domain
    )
    with warnings.catch_warnings(action="ignore"):
        found = attempt(im.suggest, runs, responses, 2, domain=domain, trend=model.trend)
    if found is None:
        assert len(set(runs.points)) < 8
        return
    assert found.value < found.before and len(set(found.added.points) - set(runs.points)) == 2
    assert_close(found.value, im.imspe(found.design, found.model, DIGITS))


def with_one_twin(problem, rng):
    while problem.dimension != 2:
        problem = draw(rng.random())
    center, *others = dict.fromkeys(problem.design.centers[:3])
    direction = [rng.choice([-2, 1, 3]) * (b - a) for a, b in problem.domain]
    return dataclasses.replace(problem, items=[*others, im.Twin(center, direction)]), direction


def searched(problem, n):
    return attempt(im.optimize, problem.model, n, starts=1, hops=0, certify=False)


@on_one_problem_in(8, slow=True)
def test_no_design_is_below_the_lower_bound(problem, rng):
    (value, call), n = value_and_call(problem), problem.design.size
    bound = call(im.lower_bound, problem.model, n)
    if value is not None:
        assert 0 <= bound <= value
        assert bound <= (best.value if (best := searched(problem, n)) else value)


@on_one_problem_in(11, slow=True)
def test_a_proof_is_never_contradicted(problem, rng):
    design, model, rtol = problem.design, problem.model, rng.choice([0.5, 1e-3])
    proof = attempt(im.prove_optimal, design, model, rtol=rtol, seconds=0.5, n_jobs=1)
    if proof is not None:
        value, best = im.imspe(design, model), searched(problem, design.size)
        assert proof.lower <= (best.value if best else value)
        assert proof.proven == (proof.lower >= (1 - rtol) * value)
        assert proof.better is None or im.imspe(proof.better, model) < value


@on_one_problem_in(7)
def test_formulas_have_the_value(problem, rng):
    design, model = problem.design, problem.model
    value, call = value_and_call(problem)
    formula, terms = call(im.expression, design, model), call(im.series, design, model, 1)
    report = call(im.check_cancellation, design, model)
    parts = call(im.matrices, design, model, limit=True)
    if value is None:
        assert report is None or not report.cancels
        return
    assert_close(formula.evalf(DIGITS), value)
    left, right = (np.array(matrix.evalf(60).tolist()) for matrix in parts)
    assert left.shape == right.shape and (left == left.T).all()
    assert report.cancels and min(terms) == 0
    assert_close(terms[0].evalf(DIGITS), value)
    if model.theta[0]:
        t = sp.Symbol("t", positive=True)
        general = result(im.expression, design, model.replace(theta=[t, *model.theta[1:]]))
        assert_close(im.lambdify([t], general, DIGITS)(model.theta[0]), value)


@on_one_problem_in(13)
def test_the_angle_formula_has_the_value(problem, rng):
    attempt(im.twin_angle, problem.design, problem.model)
    problem, direction = with_one_twin(problem, rng)
    value, call = value_and_call(problem)
    is_plain = all(problem.theta) and "exponential" not in problem.kernels and not problem.trend
    angle = (call if is_plain else attempt)(im.twin_angle, problem.design, problem.model)
    if angle is not None:
        at = im.lambdify([angle.angle], angle.expression, DIGITS)
        assert_close(at(sp.atan2(*direction[::-1])), value)
        ends = angle.values(DIGITS)
        assert ends["best"] * (1 - 1e-15) <= value <= ends["worst"] * (1 + 1e-15)


@on_one_problem_in(25, slow=True)
def test_formulas_can_be_written_out(problem, rng):
    value, call = value_and_call(problem)
    formula = call(im.expression, problem.design, problem.model)
    if value is not None:
        short = result(algebra.explicit, formula)
        assert_close(short.evalf(DIGITS), value)
        assert algebra.equation("I", short) and algebra.definitions(algebra.unfold(formula))
        code = {}
        exec(algebra.export([], formula, "python"), code)
        found, error = code["imspe_with_error"]()
        assert not abs(found - float(value)) > 100 * error + 1e-15
    kernel, theta, a = problem.kernels[0], Fraction(rng.randint(1, 30), 10), sp.Symbol("a")
    raw, at = result(algebra.integral, kernel, theta, a), Fraction(rng.randint(-10, 10), 10)
    one_point = im.imspe([at], im.Model(theta, kernel))
    for form in (algebra.grouped, algebra.reduce_symmetry):
        assert_close((2 - 2 * result(form, raw, a).doit().subs(a, at)).evalf(30), one_point)
    assert algebra.equations(kernel)
    assert result(algebra.weighted_equations, kernel, rng.choice(["norm(0, 0.5)", "expon(-1, 2)"]))


@on_one_problem_in(10)
def test_a_census_has_the_values_of_its_designs(problem, rng):
    value, _ = value_and_call(problem)
    found = attempt(im.census, problem.design, problem.model, 20, seed=rng.randrange(9), n_jobs=1)
    if found is not None:
        assert_close(found.reference, value, 1e-8)
        assert_close(found.values.min(), im.imspe(found.best, problem.model), 1e-7)


@on_one_problem_in(10)
def test_other_packages_scales_give_the_same_model(problem, rng):
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    scales = [rng.randint(2, 20) * (b - a) / 20 for a, b in problem.domain]
    design, options = problem.design.merged(), {"domain": problem.domain, "trend": None}
    nugget, points = Fraction(1, 8), np.asarray(design)
    fit = GaussianProcessRegressor(
        kernels.RBF(np.array(scales, float)), alpha=0.125, optimizer=None
    )
    fit.fit(points, np.ones(len(points)))
    models = [
        result(peers.hetgp, [2 * scale**2 for scale in scales], g=nugget, **options),
        result(peers.dicekriging, scales, "gauss", nugget=nugget, **options),
        result(peers.sklearn, scales, alpha=nugget, **options),
        result(peers.gpytorch, scales, noise=nugget, **options),
        result(peers.fitted, fit, domain=problem.domain)[1],
    ]
    at = problem.point(rng)
    expected = fit.predict(np.array([at], float), return_std=True)[1][0] ** 2
    for model in models:
        assert_close(im.variance(design, model, [at], 12)[0], expected, 1e-9)


def draw_figure(function, *arguments, **options):
    """The picture, or None for a refusal."""
    import matplotlib.pyplot as plt

    picture = io.BytesIO()
    try:
        function(*arguments, **options).savefig(picture, format="png", dpi=30)
    except im.ImspeError:
        return None
    finally:
        plt.close("all")
    return picture.getvalue()


@on_one_problem_in(80, slow=True)
def test_figures_and_the_explorer(problem, rng):
    if rng.random() < 0.6:
        problem = dataclasses.replace(with_one_twin(problem, rng)[0], names=["b", "a"])
    design, model = problem.design, problem.model
    value, _ = value_and_call(problem)
    assert draw_figure(plot.design, design, model) or value is None
    assert draw_figure(plot.scatter_matrix, design, model) or value is None
    maps = [plot.hue, plot.variance_map]
    for figure in rng.sample(
        [plot.surface, plot.parabolas, plot.angle, plot.float_error, *maps], 2
    ):
        options = {"resolution": 9} if figure in maps else {}
        models = {model, model.ordered(design.names)}
        assert len({draw_figure(figure, design, each, **options) for each in models}) == 1
    if found := attempt(im.census, design, model, 50, n_jobs=1):
        draw_figure(plot.tornado, found)
    try:
        panel = im.explore(design, model)
    except im.ImspeError:
        assert value is None
    else:
        assert panel.value is None if value is None else abs(panel.value - value) <= 1e-14 * value
        panel.close()


@on_one_problem_in(150, slow=True)
def test_phases_agree_with_the_value(problem, rng):
    kernel, n, theta = problem.kernels[0], rng.randint(2, 3), Fraction(rng.randint(1, 30), 10)
    options = {"kernel": kernel, "trend": problem.trend, "nugget": problem.nugget}
    span = (theta / 4, theta / 3)
    cells = attempt(phases.diagram, [theta], span, n, starts=1, n_jobs=1, **options)
    if cells is not None:
        model = im.Model([theta, span[0]], **options)
        assert_close(cells.values[0][0], im.imspe(cells.designs[0][0], model), 1e-6)
    for boundary in attempt(phases.boundaries, theta, span, n, **options) or ():
        assert span[0] <= boundary.theta2 <= span[1]
    traced = attempt(phases.phase_map, (theta, theta * 1.2), span, n, starts=1, n_jobs=1, **options)
    if traced is not None:
        assert traced.phase(theta, span[0]) in traced.names
        assert draw_figure(
            rng.choice([plot.phase_curves, plot.phase_plane, plot.phase_designs]), traced
        )
    attempt(phases.hickernell, kernel)


def test_the_examples_survive_pickling():
    for name in ("four-point", "eleven-point"):
        assert result(im.imspe, *result(im.example, name)) > 0


@pytest.mark.parametrize("module", [im, algebra, peers, phases, plot])
def test_every_public_function_is_called_here(module):
    prefix = "im" if module is im else module.__name__.rpartition(".")[2]
    called = set(re.findall(rf"\b{prefix}\.(\w+)", Path(__file__).read_text("utf-8")))
    assert {n for n in module.__all__ if inspect.isfunction(getattr(module, n))} <= called
