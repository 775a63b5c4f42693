"""A design checked against a model, with what each of its points and clusters observes."""

import functools
import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from flint import fmpq

from .._base.caches import cached_property
from .._base.display import Names, clipped, factor_names, printable
from .._base.errors import DivergenceError, InputError
from .._exact.elimination import Vector, rank
from .._exact.enclosure import sign
from .._exact.notation import Decimals, decimals_in
from .._exact.numbers import number_text, point_text
from .._model.cluster import Path, Point, member_at, paths_of
from .._model.design import Design
from .._model.model import Factor, Model, matched, trend_powers, trend_size
from .._model.noise import Noises
from .covariance import is_radial
from .idle import flattened, seen_part, seen_path
from .integrals import Quantity, trend_term
from .means import SampleMean
from .observations import Observation, observe_noisy
from .rows import Orders, Row, trend_rows
from .trend_rank import modular_rank

# Arbitrary small values of h. The trend's rank is full at almost every h, or at none.
_TRIAL_SEPARATIONS = (sp.Rational(1, 1009), sp.Rational(3, 10007), sp.Rational(7, 100003))


@dataclass(frozen=True)
class Problem:
    """A site is a lone point or a cluster's centre, in the order of `design.centers`."""

    design: Design
    model: Model
    factors: tuple[Factor, ...]
    # Whether sites that differ only where θ = 0 became one cluster.
    joins_sites: bool = False

    @staticmethod
    def of(design: Any, model: Any) -> "Problem":
        """Check a design against a model. L is then non-singular at small h > 0."""
        problem = Problem.part(design, model)
        problem._check_trend()
        return problem

    @staticmethod
    def part(design: Any, model: Any) -> "Problem":
        """Some of a design's points: they observe the same, but need not determine the trend."""
        design, model = matched(design, model)
        problem = Problem(design, model, model.factors(design.dimension))
        problem._check_domain()
        problem._check_duplicates()
        return problem._without_idle_offsets() if problem.quiet_sites else problem

    @cached_property
    def sites(self) -> tuple[Point, ...]:
        return self.design.centers

    @property
    def names(self) -> Names:
        return factor_names(self.design.names, len(self.factors))

    @property
    def powers(self) -> tuple[Orders, ...]:
        return trend_powers(self.model.trend, len(self.factors))

    @cached_property
    def samples(self) -> SampleMean | None:
        """None where the mean is the integral."""
        return SampleMean.of(self.model, self.factors)

    @cached_property
    def noises(self) -> list[Noises]:
        """For each site, the variance of the noise in each of its points: the nugget and its own.

        A point with noise may repeat another, is not interpolated, and in a cluster is a replicate.
        """
        nugget, design = self.model.nugget, self.design
        if design.noise is None:
            return [(nugget,) * len(paths) for paths in self.paths]
        return [tuple(x + nugget for x in own) for own in design.noises]

    @cached_property
    def quiet_sites(self) -> list[int]:
        """Those at which some point has no noise, so that the process is known there."""
        return [site for site, own in enumerate(self.noises) if not all(own)]

    @cached_property
    def paths(self) -> list[tuple[Path, ...]]:
        """For each site, how each of its points leaves it as h grows."""
        return list(map(paths_of, self.design))

    @cached_property
    def observations(self) -> list[tuple[int, Observation]]:
        """One (site, observation) for each point of the design."""
        smoothness = tuple(factor.kernel.smoothness for factor in self.factors)
        radial = is_radial(self.model, self.factors)
        of_site = functools.cache(
            functools.partial(observe_noisy, smoothness=smoothness, radial=radial)
        )
        pairs = enumerate(zip(self.paths, self.noises, strict=True))
        return [(site, o) for site, members in pairs for o in of_site(*members)]

    @cached_property
    def informative(self) -> list[tuple[int, Observation]]:
        """The observations that matter in the limit. Pure roughness only cancels roughness."""
        if any(o.roughness and o.derivatives for _, o in self.observations):
            return self.observations
        return [(site, o) for site, o in self.observations if o.derivatives]

    @cached_property
    def rows(self) -> list[Row]:
        """The rows of L and R in the limit: the trend's, then what each site observes."""
        return self.rows_of(self.informative)

    def rows_of(self, observations: Sequence[tuple[int, Observation]]) -> list[Row]:
        nothing = {(0,) * len(self.factors): sp.S.Zero}  # For pure roughness.
        return trend_rows(self.powers) + [
            Row.of(site, o.derivatives or nothing, o.noise) for site, o in observations
        ]

    @property
    def is_continuous(self) -> bool:
        """Whether the rows alone give the limit, which then changes little as a site moves."""
        return not self.joins_sites and not any(o.roughness for _, o in self.informative)

    @property
    def has_gradient(self) -> bool:
        """A cluster's roughness is a constant of L, unless another one shares a coordinate."""
        rough = {site for site, o in self.informative if o.roughness}
        is_shared = any(len({ranks[site] for site in rough}) < len(rough) for ranks in self.ranks)
        return not (self.joins_sites or is_shared)

    @cached_property
    def symbols(self) -> set[sp.Symbol]:
        return self.design.symbols | self.model.symbols

    @cached_property
    def decimals(self) -> Decimals:
        return decimals_in(self.design, self.model)

    @cached_property
    def ranks(self) -> list[list[int]]:
        """For each factor, the ranks of the sites' coordinates, then of low and high."""
        return [
            exact_ranks([*column, factor.low, factor.high])
            for column, factor in zip(zip(*self.sites, strict=True), self.factors, strict=True)
        ]

    @cached_property
    def diverges(self) -> bool:
        """Whether the limit loses the trend, so that its estimate has unbounded variance."""
        return bool(self.model.trend and self.design.clusters and self.undetermined)

    @cached_property
    def undetermined(self) -> int:
        """How many of the trend's coefficients the limit's observations leave open."""
        if not self.model.trend:
            return 0
        rows = [(self.sites[site], o.derivatives) for site, o in self.observations]
        return len(self.powers) - self._trend_rank(rows)

    @cached_property
    def is_known_everywhere(self) -> bool:
        """With θ = 0 throughout, the process is a polynomial, which exact runs can determine."""
        if not (self.quiet_sites and all(f.kernel.is_constant for f in self.factors)):
            return False
        rows = [(self.sites[site], o.derivatives) for site, o in self.observations if not o.noise]
        is_exact = not self.model.trend or len(rows) == len(self.observations)
        return is_exact or self._trend_rank(rows) == len(self.powers)

    def _trend_rank(self, rows: Sequence[tuple[Point, dict[Orders, sp.Expr]]]) -> int:
        found = modular_rank(self.powers, rows)
        return rank([self.monomials(*row) for row in rows]) if found is None else found

    def require_limit(self) -> None:
        if self.diverges:
            raise DivergenceError(
                "The IMSPE diverges as the clusters close: the singular terms do not cancel. The "
                f"trend of degree {self.model.trend} is determined only by differences within a "
                "cluster, and those drown in the nugget or in the kernel's roughness. Add lone "
                "points, or lower the trend. check_cancellation shows the surviving term."
            )

    def require_numbers(self) -> None:
        if self.symbols:
            names = ", ".join(sorted(map(str, self.symbols)))
            raise InputError(
                f"The symbols {clipped(names)} have no values. Give numbers, or use expression()."
            )

    def monomials(self, point: Point, derivatives: dict[Orders, sp.Expr] | None = None) -> Vector:
        """The trend's monomials at a point, or a combination of their derivatives."""

        def monomial(factor: Factor, power: int, order: int, x: sp.Expr) -> sp.Expr:
            return trend_term(factor, Quantity("monomial", (order,), power), x)

        terms = {(0,) * len(point): sp.S.One} if derivatives is None else derivatives
        return [
            sp.Add(
                *(
                    coefficient * sp.Mul(*map(monomial, self.factors, powers, orders, point))
                    for orders, coefficient in terms.items()
                )
            )
            for powers in self.powers
        ]

    def _check_domain(self) -> None:
        for k, (factor, ranks) in enumerate(zip(self.factors, self.ranks, strict=True)):
            for site, label, order in zip(self.sites, self.design.labels, ranks, strict=False):
                if order >= 0 and not ranks[-2] <= order <= ranks[-1]:
                    name = printable(self.names[k])
                    raise InputError(
                        f"The point in {label} is outside the domain: {clipped(name)} = "
                        f"{clipped(number_text(site[k]))} is not in [{number_text(factor.low)}, "
                        f"{number_text(factor.high)}]. Move it, or set the model's domain."
                    )

    def _check_duplicates(self) -> None:
        first_at: dict[tuple[int, ...], int] = {}
        places = list(zip(*self.ranks, strict=True))
        for site in self.quiet_sites:
            first = first_at.setdefault(places[site], site)
            if first != site:
                raise InputError(
                    f"Duplicate points: {self.design.labels[first]} and {self.design.labels[site]} "
                    f"are both {point_text(self.sites[site])}. When two points merge, the limit "
                    "depends on the direction: use Twin(center, direction), or rows with +δ and -δ "
                    "in a file. For replicates, give the model a nugget, or the runs noise."
                )

    def _without_idle_offsets(self) -> "Problem":
        if not any(factor.kernel.is_constant for factor in self.factors):
            return self
        self._check_idle_duplicates()
        if not self.design.clusters:
            return self
        if self.model.trend:
            self._check_seen_once()
            return self
        design = flattened(self.design, self.factors, self.noises)
        return Problem(design, self.model, self.factors, len(design.centers) < len(self.sites))

    def _check_idle_duplicates(self) -> None:
        first_at: dict[tuple[Point, Path], tuple[int, Point]] = {}
        differences = []
        for site, (paths, noises) in enumerate(zip(self.paths, self.noises, strict=True)):
            for path in itertools.compress(paths, (not noise for noise in noises)):
                point = member_at(self.sites[site], path, _TRIAL_SEPARATIONS[0])
                key = seen_part(self.sites[site], self.factors), seen_path(path, self.factors)
                first, twin = first_at.setdefault(key, (site, point))
                if twin is point:
                    continue
                pairs = zip(self.monomials(point), self.monomials(twin), strict=True)
                differences.append([a - b for a, b in pairs])
                if not self.model.trend or rank(differences) < len(differences):
                    where = " and ".join(
                        dict.fromkeys(self.design.labels[i] for i in (first, site))
                    )
                    raise InputError(
                        f"Duplicate points in {where}, at {point_text(self.sites[site])}: they "
                        "differ only in factors with θ = 0, which the process does not depend on. "
                        "Remove one, make a Twin in another direction, or give the model a nugget."
                    )

    def _check_seen_once(self) -> None:
        """Refuse a limit in which some observation repeats others, for process and trend alike."""
        quiet = [(site, o) for site, o in self.observations if not o.noise]
        if is_radial(self.model, self.factors) and any(o.roughness for _, o in quiet):
            raise InputError(
                "A cluster outruns the radial kernel's smoothness, and the trend sees a factor "
                "with θ = 0. That limit is not derived here. Use design.at(h) for a small "
                "separation, or give that factor a small θ."
            )
        idle = [factor.kernel.is_constant for factor in self.factors]
        places = [seen_part(site, self.factors) for site in self.sites]
        sharing = Counter(places[site] for site, _ in quiet)
        rows = [(site, o) for site, o in quiet if sharing[places[site]] > 1]
        of_process = [
            {
                (places[site], parts): coefficient
                for parts, coefficient in [*o.derivatives.items(), *o.roughness.items()]
                if not any(part and hidden for part, hidden in zip(parts, idle, strict=True))
            }
            for site, o in rows
        ]
        keys = list(dict.fromkeys(itertools.chain(*of_process)))
        matrix = [
            [terms.get(key, sp.S.Zero) for key in keys]
            + self.monomials(self.sites[site], o.derivatives)
            for terms, (site, o) in zip(of_process, rows, strict=True)
        ]
        if rank(matrix) < len(matrix):
            raise InputError(
                "A cluster spreads along a factor with θ = 0, which only the trend can see, and in "
                "the limit it observes nothing there that the other points do not. Use "
                "design.at(h) for a small separation, or give that factor a small θ."
            )

    def _check_trend(self) -> None:
        if not self.model.trend:
            return
        needed = trend_size(self.model.trend, len(self.factors))
        cause = f"it has {self.design.size} point(s)"
        if needed <= self.design.size:
            for h in _TRIAL_SEPARATIONS if self.design.clusters else [sp.S.Zero]:
                members = zip(self.sites, self.paths, strict=True)
                points = [member_at(site, path, h) for site, paths in members for path in paths]
                if self._trend_rank([(x, {(0,) * len(x): sp.S.One}) for x in points]) == needed:
                    return
            cause = "a polynomial of that degree is zero at all of its points"
        raise InputError(
            f"The design cannot determine a trend of degree {self.model.trend}, with {needed} "
            f"coefficients: {cause}. Add or move points, or lower the trend."
        )


def exact_ranks(values: Sequence[sp.Expr]) -> list[int]:
    """Ranks from 0 up, equal for equal numbers. Symbolic values get negative ones."""
    if all(x.is_Rational for x in values):
        keys = [fmpq(x.p, x.q) for x in values]
    else:
        by_sign = functools.cmp_to_key(_compare)
        keys = [None if x.free_symbols else by_sign(x) for x in values]
    ranks = [
        -1 - values.index(x) if key is None else 0 for x, key in zip(values, keys, strict=True)
    ]
    ordered = sorted((i for i, key in enumerate(keys) if key is not None), key=keys.__getitem__)
    for before, i in itertools.pairwise(ordered):
        ranks[i] = ranks[before] + (keys[i] != keys[before])
    return ranks


def _compare(x: sp.Expr, y: sp.Expr) -> int:
    return sign(x - y) or 0
