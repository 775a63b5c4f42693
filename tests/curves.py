"""Random designs with curved clusters, and their IMSPE from the definition at a tiny h."""

import random
from fractions import Fraction
from typing import Any, NamedTuple

import oracle
import sampled_oracle
import sympy as sp
from oracle import mp

import imspe_sym as im

# The oracle opens clusters to h = 10⁻ˢᴱᴾᴬᴿᴬᵀᴵᴼᴺ, which changes the IMSPE by about as much.
SEPARATION = 40
ROUGH = ["exponential", "matern32", "matern52"]


def on_a_curve(rng, dimension, size):
    """Points at t·h on one polynomial curve: a parabola, or a space curve."""
    times = rng.sample(range(-3, 4), size)
    axes = [_vector(rng, dimension) for _ in range(rng.randint(2, 3))]
    return [[[t**n * x for x in axis] for t in times] for n, axis in enumerate(axes, 1)]


def along_an_axis(rng, dimension, size):
    """Each factor first moves at a power of h of its own."""
    times, powers = rng.sample(range(-3, 4), size), [1, *rng.choices([2, 2, 3, 4], k=dimension - 1)]
    rng.shuffle(powers)

    def entry(t, n, power):
        return 0 if n < power else t**power if n == power and is_smooth else rng.randint(-1, 1)

    is_smooth = rng.random() < 0.5
    tables = [[[entry(t, n, p) for p in powers] for t in times] for n in range(1, max(powers) + 1)]
    for row, t in zip(tables[0], times, strict=True):
        row[powers.index(1)] = t
    return tables


def nested(rng, dimension, size):
    """Members share their first rows, and part later. They keep near one line, so orders tie."""
    line, tables = _vector(rng, dimension), []
    for _ in range(rng.randint(2, 4)):
        rows = [[t * x for x in line] for t in rng.sample(range(-2, 3), rng.randint(1, 2))]
        rows += [_vector(rng, dimension)] * (rng.random() < 0.5)
        tables.append(rng.choices(rows, k=size))
    return tables


def sparse(rng, dimension, size):
    entries = [0, 0, 0, 0, 1, 1, -1]
    depth = rng.randint(2, 4)
    return [[rng.choices(entries, k=dimension) for _ in range(size)] for _ in range(depth)]


def _vector(rng, dimension):
    return [rng.choice([0, 1, 1, -1, 2, Fraction(-1, 2)]) for _ in range(dimension)]


def cluster(rng, center, most=6):
    while True:
        shape = rng.choice([on_a_curve, along_an_axis, nested, nested, sparse])
        size = min(rng.choice([2, 3, 3, 3, 4, 4, 5, 6]), most)
        tables = shape(rng, len(center), size)
        if size < 5 and rng.random() < 0.1:
            root, k = rng.choice([sp.sqrt(2), sp.pi]), rng.randrange(len(center))
            tables[-1] = [[x * root if j == k else x for j, x in enumerate(r)] for r in tables[-1]]
        members = {tuple(map(tuple, rows)) for rows in zip(*tables, strict=True)}
        if len(members) == size and (found := im.Cluster(center, *tables)).higher:
            return found


class Case(NamedTuple):
    items: list
    noise: Any
    theta: list
    kernels: list
    domain: list
    trend: Any
    nugget: Fraction
    samples: Any
    radial: bool

    @property
    def design(self):
        return im.Design(self.items, noise=self.noise)

    @property
    def model(self):
        options = {"domain": self.domain, "trend": self.trend, "nugget": self.nugget}
        if self.samples:
            options |= {"weight": im.Samples(self.samples), "radial": self.radial}
        return im.Model(self.theta, self.kernels[0] if self.radial else self.kernels, **options)

    def by_oracle(self, separation=SEPARATION, digits=80):
        clusters = [item for item in self.items if isinstance(item, im.Cluster)]
        digits += 2 * separation * max((c.size - 1) * (1 + len(c.higher)) for c in clusters)
        h = Fraction(1, 10**separation)
        if self.samples:
            given = self.theta, self.kernels, self.radial, self.trend, self.nugget
            case = sampled_oracle.Case(self.items, self.noise, self.samples, None, *given)
            with mp.workdps(digits):
                return case.imspe_at(case.points(h))
        nugget = [self.nugget + x for x in self.noise] if self.noise else self.nugget
        options = {"domain": self.domain, "trend": self.trend, "nugget": nugget}
        return oracle.imspe(self.items, self.theta, self.kernels, h=h, dps=digits, **options)


def draw(seed, most=6):
    rng = random.Random(seed)
    dimension = rng.choice([1, 2, 2, 2, 2, 3])
    has_samples = rng.random() < 0.3
    radial = has_samples and rng.random() < 0.8
    kernels = rng.choices(ROUGH if radial else ["gaussian", "gaussian", *ROUGH], k=dimension)
    kernels = kernels[:1] * dimension if radial or rng.random() < 0.4 else kernels
    theta = [Fraction(rng.randint(3, 30), 10) for _ in kernels]
    if dimension > 1 and rng.random() < 0.08:
        theta[rng.randrange(dimension)] = 0
    domain = rng.choices([(-1, 1), (-1, 1), (0, 1), (2, 5)], k=dimension)

    def point(steps):
        return tuple(a + (b - a) * Fraction(rng.randint(0, steps), steps) for a, b in domain)

    centers = [point(rng.choice([4, 10]))]
    if dimension > 1 and rng.random() < 0.25:
        # A second cluster shares a coordinate, and so that factor's roughness.
        centers.append((centers[0][0], *point(97)[1:]))
    trend = rng.choice([None, 0, 0, 0, 1, 1, 2 if dimension < 3 else 0])
    lone = rng.randint(0, 2) + {1: dimension - 1, 2: 2 * dimension - 1}.get(trend, 0)
    items = [*{point(89): None for _ in range(lone)}]
    items += [cluster(rng, center, most if len(centers) == 1 else 3) for center in centers]
    size = sum(getattr(item, "size", 1) for item in items)
    noise = rng.choices([0, 0, 0, Fraction(1, 7)], k=size) if rng.random() < 0.12 else None
    nugget = Fraction(1, 100) * (rng.random() < 0.04)
    samples = [point(rng.choice([4, 10, 83])) for _ in range(7)] if has_samples else None
    return Case(items, noise, theta, kernels, domain, trend, nugget, samples, radial)
