"""The mean of the variance over samples, straight from the definition, and problems drawn for it.

Clusters are opened to a finite h, at a precision that leaves them all their digits.
"""

import itertools
import random
from fractions import Fraction
from typing import Any, NamedTuple

from oracle import KERNELS, kernel, mp, number, opened

import imspe_sym as im

# Users' formulas, each with its form at θ = 1 and the power of θ that scales a squared distance.
OWN = {
    "2*exp(-theta*r) - exp(-2*theta*r)": (lambda r: 2 * mp.exp(-r) - mp.exp(-2 * r), 2),
    "(exp(-theta*r**2) + exp(-3*theta*r**2))/2": (
        lambda r: (mp.exp(-r * r) + mp.exp(-3 * r * r)) / 2,
        1,
    ),
    "(1 + 3*(1 + theta*r)*exp(-theta*r))/4": (lambda r: (1 + 3 * (1 + r) * mp.exp(-r)) / 4, 2),
}


class Case(NamedTuple):
    items: list
    noise: Any
    samples: list
    masses: Any
    theta: list
    kernel: Any
    radial: bool
    trend: Any
    nugget: str = "0"

    @property
    def design(self):
        return im.Design(self.items, noise=self.noise)

    @property
    def model(self):
        weight = im.Samples(self.samples, self.masses)
        options = {"trend": self.trend, "nugget": self.nugget, "radial": self.radial}
        return im.Model(self.theta, self.kernel, domain=(-1, 1), weight=weight, **options)

    def points(self, h):
        return opened(self.items, h)

    def covariance(self, x, y):
        names = self.kernel if isinstance(self.kernel, list) else [self.kernel] * len(x)
        forms = [
            OWN.get(name) or (lambda r, name=name: kernel(name, 1, r), 1 + (name == "exponential"))
            for name in names
        ]
        squares = [
            number(theta) ** power * (a - b) ** 2
            for theta, (_, power), a, b in zip(self.theta, forms, x, y, strict=True)
        ]
        if self.radial:
            return forms[0][0](mp.sqrt(mp.fsum(squares)))
        return mp.fprod(f(mp.sqrt(s)) for (f, _), s in zip(forms, squares, strict=True))

    def variances(self, points, places):
        degrees = range(0 if self.trend is None else self.trend + 1)
        every = itertools.product(degrees, repeat=len(self.theta))
        powers = [p for p in every if sum(p) <= self.trend]

        def trend(x):
            return [mp.fprod(a**n for a, n in zip(x, p, strict=True)) for p in powers]

        def cross(x):
            return trend(x) + [self.covariance(x, y) for y in points]

        left = mp.zeros(len(powers) + len(points))
        for i, x in enumerate(points, len(powers)):
            for j, entry in enumerate(cross(x)):
                left[i, j] = left[j, i] = entry
            left[i, i] += number(self.nugget) + number(
                self.noise[i - len(powers)] if self.noise else 0
            )
        inverse = mp.inverse(left)
        vectors = (mp.matrix(cross(list(map(number, x)))) for x in places)
        return [1 - mp.fdot(v, inverse * v) for v in vectors]

    def imspe_at(self, points):
        masses = list(map(number, self.masses or [1] * len(self.samples)))
        return mp.fdot(masses, self.variances(points, self.samples)) / mp.fsum(masses)

    def imspe(self, h="1e-70"):
        with mp.workdps(700 if any(hasattr(x, "offsets") for x in self.items) else 80):
            return self.imspe_at(self.points(h))

    def slope(self, item, k, h="1e-70"):
        """By differences: to both sides, or inwards on the boundary."""
        with mp.workdps(800):
            sizes = [getattr(x, "size", 1) for x in self.items]
            moved = range(sum(sizes[:item]), sum(sizes[: item + 1]))
            x = number(getattr(self.items[item], "center", self.items[item])[k])
            steps = [mp.mpf("1e-25") * side * (side * x < 1) for side in (1, -1)]
            values = []
            for step in steps:
                points = self.points(h)
                for i in moved:
                    points[i][k] += step
                values.append(self.imspe_at(points))
            return (values[0] - values[1]) / (steps[0] - steps[1])


def draw(seed, clusters=True):
    """Coordinates lie on a coarse grid, so that points often meet samples and share coordinates."""
    rng = random.Random(seed)
    dimension, steps = rng.choice([1, 2, 2, 3]), rng.choice([5, 10, 1000])

    def points(count):
        found = set()
        while len(found) < count:
            found.add(
                tuple(str(Fraction(rng.randint(-steps, steps), steps)) for _ in range(dimension))
            )
        return rng.sample(sorted(found), count)

    radial, trend = rng.random() < 0.6, rng.choice([None, 0, 0, 1])
    names = [rng.choice([*KERNELS, *KERNELS, *OWN]) for _ in range(dimension)]
    items = points(rng.randint(1, 3) + (dimension + 1) * (trend == 1))
    samples = points(7) + items[-1:] * rng.randint(0, 1) + items[:1] * rng.randint(0, 1)
    if clusters and rng.random() < 0.6:
        shapes = list(itertools.product(range(-2, 3), repeat=dimension))
        items[-1] = im.Cluster(items[-1], rng.sample(shapes, rng.choice([2, 2, 3, 4])))
    size = sum(getattr(item, "size", 1) for item in items)
    return Case(
        items,
        [rng.choice(["0", "0", "0.03", "1.5"]) for _ in range(size)]
        if rng.random() < 0.4
        else None,
        samples,
        [1] + [rng.randint(0, 9) for _ in samples[1:]] if rng.random() < 0.5 else None,
        [f"{rng.uniform(0.2, 3):.2f}" for _ in range(dimension)],
        names[0] if radial or rng.random() < 0.5 else names,
        radial,
        trend,
        rng.choice(["0"] * 7 + ["0.01"]),
    )
