"""A formula as a list of steps, each of which names a piece that later steps use.

The steps do only arithmetic. All else (symbols, integrals, exponentials) is a *leaf*, which they
see as a plain symbol, so that SymPy never searches inside one.
"""

import collections
import functools
import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import sympy as sp

from .reflection import canonical
from .rewriting import oriented

_PRIME = 2**127 - 1
_HIGHEST_POWER = 36
# Printed widths, in characters. A piece that is narrow enough is written where it is used.
_INTEGRAL_WIDTH = 10
_WIDEST_USED_ONCE = 38
_WIDEST_REPEATED = 5


class Steps(NamedTuple):
    """`result`, in terms of `inputs` and of `pieces`, which are (symbol, definition) in order.

    The result holds only where none of the `conditions` is zero.
    """

    inputs: tuple[sp.Symbol, ...]
    pieces: tuple[tuple[sp.Symbol, sp.Expr], ...]
    result: sp.Expr
    conditions: tuple[sp.Expr, ...] = ()

    def run(self, values: Iterable[Any], evaluate: Callable[[sp.Expr, dict], Any]) -> dict:
        """The value of every input and piece, by `evaluate(definition, values so far)`."""
        known = dict(zip(self.inputs, values, strict=True))
        for symbol, definition in self.pieces:
            known[symbol] = evaluate(definition, known)
        return known

    def unfolded_size(self) -> int:
        """How many leaves the result has with every piece written out."""

        def size(expr: sp.Expr, known: dict[sp.Symbol, int]) -> int:
            return known.get(expr) or sum(size(x, known) for x in expr.args)

        return size(self.result, self.run([1] * len(self.inputs), size))


class Builder:
    """Collects steps. A node takes part through a method `write(builder)`, or else is a leaf.

    A builder that `shortens` opens traces too, and makes equal leaves look equal.
    """

    def __init__(self, source: sp.Expr, shortens: bool) -> None:
        self.shortens = shortens
        self.conditions: list[sp.Expr] = []
        self._powers = _as_powers(source.atoms(sp.exp)) if shortens else {}
        self._kept: set[sp.Symbol] = set()
        self._inputs: dict[sp.Expr, sp.Symbol] = {}
        self._leaves: dict[sp.Symbol, sp.Expr] = {}
        self._pieces: dict[sp.Expr, sp.Symbol] = {}
        self._residues: dict[sp.Expr, int] = {}
        self.read = functools.cache(self._read)

    def _read(self, expr: sp.Expr) -> sp.Expr:
        """An expression in terms of inputs and pieces."""
        if expr.is_Rational:
            return expr
        if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
            return expr.func(*map(self.read, expr.args))
        if hasattr(expr, "write"):
            return expr.write(self)
        if expr in self._powers:
            base, power = self._powers[expr]
            return self.input(base) ** power
        image = canonical(expr) if self.shortens else expr
        return self.input(expr) if image == expr else self.read(image)

    def input(self, leaf: sp.Expr) -> sp.Symbol:
        if leaf not in self._inputs:
            symbol = self._inputs[leaf] = sp.Symbol(f"_{len(self._inputs)}")
            self._leaves[symbol] = leaf
            self._residues[symbol] = int(hashlib.sha256(symbol.name.encode()).hexdigest(), 16)
        return self._inputs[leaf]

    def keep(self, leaf: sp.Expr) -> None:
        """List a leaf that no step uses, since evaluating it checks an argument."""
        self._kept.add(self.input(leaf))

    def name(self, expr: sp.Expr, letter: str) -> sp.Expr:
        """A piece, times a number, that stands for `expr`."""
        if self.vanishes(expr):
            return sp.S.Zero
        content, rest = expr.as_content_primitive()
        if rest.is_Atom or (-rest).is_Atom:
            return content * rest
        if -rest in self._pieces:
            return -content * self._pieces[-rest]
        if rest not in self._pieces:
            symbol = self._pieces[rest] = sp.Symbol(f"{letter}{len(self._pieces)}")
            self._residues[symbol] = self._residue(rest)
        return content * self._pieces[rest]

    def include(self, steps: Steps, values: Sequence[sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
        """Add other steps, given their inputs' values. Returns what stands for their symbols."""
        known = dict(zip(steps.inputs, values, strict=True))
        for symbol, definition in steps.pieces:
            known[symbol] = self.name(definition.xreplace(known), symbol.name[0])
        self.conditions += [condition.xreplace(known) for condition in steps.conditions]
        return known

    def vanishes(self, expr: sp.Expr) -> bool:
        """Whether `expr` is zero whatever the leaves are, by its value modulo a 127-bit prime."""
        return self._residue(expr) == 0

    def is_algebraic(self, expr: sp.Expr) -> bool:
        """Whether `expr` is free of pieces, integrals and functions."""
        leaves = [self._leaves.get(symbol) for symbol in expr.free_symbols]
        return all(x is not None and x.is_algebraic_expr() for x in leaves)

    def _residue(self, expr: sp.Expr) -> int:
        if expr.is_Rational:
            return expr.p * pow(expr.q, -1, _PRIME) % _PRIME
        if expr.is_Symbol:
            return self._residues[expr] % _PRIME
        if expr.is_Pow:
            base = self._residue(expr.base)
            if base == 0 and expr.exp < 0:
                raise ZeroDivisionError
            return pow(base, int(expr.exp), _PRIME)
        if expr.is_Add:
            return sum(map(self._residue, expr.args)) % _PRIME
        if expr.is_Mul:
            return functools.reduce(lambda x, y: x * y % _PRIME, map(self._residue, expr.args))
        raise ZeroDivisionError

    def finish(self, result: sp.Expr) -> tuple[Steps, list[sp.Expr]]:
        """The steps that `result` needs, and their leaves. Only shared or wide pieces stay."""
        if self.vanishes(result):
            return Steps((), (), sp.S.Zero), []
        outputs = [result, *dict.fromkeys(c for c in self.conditions if c.free_symbols)]
        pieces = needed({symbol: rest for rest, symbol in self._pieces.items()}, outputs)
        uses = _uses([*pieces.values(), *outputs])
        written = self._joined([*pieces.values(), *outputs]) if self.shortens else {}
        kept: dict[sp.Symbol, sp.Expr] = {}
        for symbol, definition in pieces.items():
            definition = definition.xreplace(written)
            widest = _WIDEST_USED_ONCE if uses[symbol] == 1 else _WIDEST_REPEATED
            (written if self._width(definition) <= widest else kept)[symbol] = definition
        outputs = [x.xreplace(written) for x in outputs]

        uses = _uses([*kept.values(), *outputs, *self._kept])
        leaves = {symbol: leaf for symbol, leaf in self._leaves.items() if uses[symbol]}
        inputs = {symbol: sp.Symbol(f"_{i}") for i, symbol in enumerate(leaves)}
        shared = [s for s, leaf in leaves.items() if uses[s] > 1 and _is_correlation(leaf)]
        names = _numbered(dict.fromkeys(shared, "q") | {s: s.name[0] for s in kept})

        def final(expr: sp.Expr) -> sp.Expr:
            expr = expr.xreplace(inputs | names)
            return oriented(expr) if self.shortens else expr

        listed = [(names[s], inputs[s]) for s in shared]
        listed += [(names[s], final(definition)) for s, definition in kept.items()]
        result, *conditions = map(final, outputs)
        steps = Steps(tuple(inputs.values()), tuple(listed), result, tuple(conditions))
        return steps, list(leaves.values())

    def _joined(self, expressions: Sequence[sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
        """A rule that makes one input of correlations that occur only as their product."""
        places = collections.defaultdict(list)
        terms = list(expressions)
        for place, term in enumerate(terms):
            for base, power in (factor.as_base_exp() for factor in sp.Mul.make_args(term)):
                terms += base.args if base.is_Add else ()
                places[base].append((place, power))
        groups = collections.defaultdict(list)
        for symbol, leaf in self._leaves.items():
            if places[symbol] and _is_correlation(leaf):
                groups[tuple(places[symbol])].append(symbol)
        rule = {}
        for first, *rest in groups.values():
            rule[first] = self.input(sp.Mul(*map(self._leaves.get, [first, *rest])))
            rule |= dict.fromkeys(rest, sp.S.One)
        return rule

    def _width(self, expr: sp.Expr) -> int:
        if not expr.is_Atom:
            return sum(map(self._width, expr.args)) + (len(expr.args) - 1) * expr.is_Add
        leaf = self._leaves.get(expr, expr)
        return 1 if leaf.is_Atom or _is_correlation(leaf) else _INTEGRAL_WIDTH


def needed(
    pieces: dict[sp.Symbol, sp.Expr], outputs: Iterable[sp.Expr]
) -> dict[sp.Symbol, sp.Expr]:
    """The pieces that the outputs depend on, in their order."""
    wanted = set().union(*(x.free_symbols for x in outputs))
    for symbol in reversed(pieces):
        if symbol in wanted:
            wanted |= pieces[symbol].free_symbols
    return {symbol: definition for symbol, definition in pieces.items() if symbol in wanted}


def _uses(expressions: Iterable[sp.Expr]) -> collections.Counter:
    def symbols(expr: sp.Expr) -> Iterator[sp.Symbol]:
        return (x for x in sp.preorder_traversal(expr) if x.is_Symbol)

    return collections.Counter(symbol for expr in expressions for symbol in symbols(expr))


def _numbered(letters: dict[sp.Symbol, str]) -> dict[sp.Symbol, sp.Symbol]:
    """Each symbol's letter, with a number where several share it."""
    totals, seen = collections.Counter(letters.values()), collections.Counter[str]()
    names = {}
    for symbol, letter in letters.items():
        seen[letter] += 1
        names[symbol] = sp.Symbol(f"{letter}{seen[letter]}" if totals[letter] > 1 else letter)
    return names


def _is_correlation(leaf: sp.Expr) -> bool:
    factors = (factor.base if factor.is_Pow else factor for factor in sp.Mul.make_args(leaf))
    return all(isinstance(x, sp.exp) or getattr(x, "is_correlation", False) for x in factors)


def _as_powers(exponentials: Iterable[sp.Expr]) -> dict[sp.Expr, tuple[sp.Expr, sp.Expr]]:
    """Each exponential as a power of the slowest one that it can be: exp(−4z) = exp(−z)⁴."""
    split = {x: sp.factor(x.args[0]).as_coeff_Mul(rational=True) for x in exponentials}
    rates = collections.defaultdict(list)
    powers = {}
    for x, (rate, rest) in sorted(split.items(), key=lambda item: (abs(item[1][0]), item[1][0])):
        rates[rest].append(rate)
        unit = next(r for r in rates[rest] if rate % r == 0 and abs(rate / r) <= _HIGHEST_POWER)
        if unit != rate:
            rates[rest].pop()
        powers[x] = sp.exp(unit * rest), rate / unit
    return powers
