"""Whole problems drawn from a seed, and their IMSPE by the oracles."""

import random
from dataclasses import dataclass
from fractions import Fraction

import oracle
import weighted_oracle

import imspe_sym as im

THETAS = ["0", "0.01", "0.1", "0.3", "1", "1", "3", "7", "40"]
DOMAINS = [(-1, 1), (-1, 1), (0, 1), (20, 40), ("0.001", "0.002"), (-300, 1000)]
NAMES = ["speed", "Load (kN)", "y", "θ_2", "$x^2", "=A1", "run"]
# The oracles open a cluster to h = 10^-SEPARATION.
SEPARATION = 12


@dataclass
class Problem:
    """`items` are in the order of the other lists, which the model's dicts need not follow."""

    theta: list
    kernels: list
    domain: list
    weights: list
    trend: int | None
    nugget: Fraction
    names: list | None
    items: list

    @property
    def dimension(self):
        return len(self.theta)

    @property
    def design(self):
        return im.Design(self.items, names=self.names)

    @property
    def is_weighted(self):
        return any(kind.ours is not None for kind in self.weights)

    @property
    def model(self):
        def by_factor(values):
            return dict(sorted(zip(self.names, values, strict=True))) if self.names else values

        return im.Model(
            by_factor(self.theta),
            by_factor(self.kernels),
            domain=by_factor(self.domain),
            weight=by_factor([kind.ours for kind in self.weights]) if self.is_weighted else None,
            trend=self.trend,
            nugget=self.nugget,
        )

    def point(self, rng):
        """Often on a coarse grid, so that the boundary, mirror images and shared values come up."""
        steps = rng.choice([2, 4, 10, 1000])
        return tuple(a + (b - a) * Fraction(rng.randint(0, steps), steps) for a, b in self.domain)

    def item(self, rng, cluster_share):
        center = self.point(rng)
        if rng.random() >= cluster_share:
            return center
        offsets = {}
        while len(offsets) < 3:
            offsets[tuple(rng.randint(-2, 2) * (b - a) / 2 for a, b in self.domain)] = None
        if rng.random() < 0.7:
            return im.Twin(center, next(filter(any, offsets)))
        rows = list(offsets)[: rng.randint(2, 3)]
        # The cluster's own seed, so that the rest of a problem does not depend on its bend.
        own = random.Random(str((center, rows)))
        if own.random() < 0.5:
            return im.Cluster(center, rows)
        line = [[t * x for x in rows[0]] for t in own.choices([-1, 0, 1, 2], k=len(rows))]
        return im.Cluster(center, line, rows)

    def contains(self, point):
        return all(a <= x <= b for x, (a, b) in zip(point, self.domain, strict=True))

    def by_oracle(self, items):
        clusters = [item for item in items if isinstance(item, im.Cluster)]
        lost = 2 * SEPARATION * sum((c.size - 1) * (1 + len(c.higher)) for c in clusters)
        h = Fraction(1, 10**SEPARATION)
        options = {"domain": self.domain, "trend": self.trend, "nugget": self.nugget, "h": h}
        if self.is_weighted:
            kernel, kinds = self.kernels[0], self.weights
            return weighted_oracle.imspe(items, self.theta, kernel, kinds, 40 + lost, **options)
        return oracle.imspe(items, self.theta, self.kernels, dps=90 + lost, **options)


def draw(seed):
    """Some problems are bad on purpose: points repeat, or are too few for the trend."""
    rng = random.Random(seed)
    dimension = rng.choice([1, 1, 2, 2, 2, 3])

    def each(choices, share_alike):
        drawn = rng.choices(choices, k=dimension)
        return drawn[:1] * dimension if rng.random() < share_alike else drawn

    kernels = each(["gaussian", "gaussian", *oracle.KERNELS], 0.7)
    domain = [tuple(map(Fraction, ends)) for ends in each(DOMAINS, 0.5)]
    weights = [weighted_oracle.UNIFORM] * dimension
    if rng.random() < 0.08:
        k, kernels = rng.randrange(dimension), kernels[:1] * dimension
        weights[k] = rng.choice(list(weighted_oracle.KINDS.values()))
        domain[k] = (Fraction(rng.choice([-1, -1, 0])), Fraction(1))
    theta = [
        Fraction(t) * (2 / (b - a)) ** (1 if kernel == "exponential" else 2)
        for t, kernel, (a, b) in zip(each(THETAS, 0.2), kernels, domain, strict=True)
    ]
    problem = Problem(
        theta,
        kernels,
        domain,
        weights,
        trend=rng.choice([None, None, 0, 0, 0, 0, 1, 1, 2 if dimension == 1 else 0]),
        nugget=Fraction(rng.choice(["0", "0", "0", "0", "0", "1e-8", "0.1"])),
        names=rng.sample(NAMES, dimension) if rng.random() < 0.4 else None,
        items=[],
    )
    problem.items = [problem.item(rng, 0.2 if i < 2 else 0) for i in range(rng.randint(1, 4))]
    return problem
