"""Short ways to write an expression. Each keeps its value."""

import collections

import sympy as sp

# Factoring costs time that grows quickly with these, and seldom pays past them.
_MOST_FACTORED_TERMS = 8
_MOST_FACTORED_SYMBOLS = 6
_LONGEST_COLLECTED = 300
_SPECIAL = (sp.exp, sp.erf, sp.erfc)


def shortest_form(expr: sp.Expr) -> sp.Expr:
    """The shortest of the expanded, nested and factored forms."""
    expanded = sp.expand(expr)
    if not expanded.is_Add:
        return expanded
    forms = [expanded, _nested(expanded)]
    if (
        len(expanded.args) <= _MOST_FACTORED_TERMS
        and len(expanded.free_symbols) <= _MOST_FACTORED_SYMBOLS
    ):
        forms.append(sp.factor(expanded))
    return min(forms, key=occurrences)


def occurrences(expr: sp.Expr) -> int:
    """How many symbols are printed."""
    return 1 if expr.is_Symbol else sum(map(occurrences, expr.args))


def oriented(expr: sp.Expr) -> sp.Expr:
    """With each factor q − 1 turned into 1 − q, which is positive for a correlation."""
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow):
        return expr
    if expr.is_Add:
        return sp.Add(*map(oriented, expr.args))
    sign, factors = 1, []
    for factor in sp.Mul.make_args(expr):
        base, power = factor.as_base_exp()
        base = oriented(base)
        if base.is_Add and power.is_Integer and base.as_coeff_Add()[0] < 0:
            base, sign = -base, sign * (-1) ** abs(int(power))
        factors.append(base**power)
    return sp.Mul(sign, *factors)


def collected_closed_form(expr: sp.Expr) -> sp.Expr:
    """Collected by exponentials and error functions, with common factors in front."""
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((collected_closed_form(x), when) for x, when in expr.args))
    if expr.has(sp.Piecewise) or sp.count_ops(expr) > _LONGEST_COLLECTED:
        return expr
    functions = {f: f.func(sp.factor_terms(f.args[0])) for f in expr.atoms(*_SPECIAL)}
    names = {f: sp.Dummy() for f in sorted(set(functions.values()), key=sp.default_sort_key)}
    groups = collections.defaultdict(list)
    named = expr.xreplace({f: names[factored] for f, factored in functions.items()})
    for term in sp.Add.make_args(sp.expand(named)):
        coefficient, function = term.as_independent(*names.values(), as_Add=False)
        groups[function].append(coefficient)
    collected = sp.Add(*(function * sp.Add(*terms) for function, terms in groups.items()))
    forms = (sp.factor_terms(form) for form in (named, collected))
    return min(forms, key=sp.count_ops).xreplace({name: f for f, name in names.items()})


def _nested(total: sp.Expr) -> sp.Expr:
    """Take the commonest factor out of the terms that have it, again and again."""
    terms, nested = list(sp.Add.make_args(total)), []
    while terms:
        factors = [set(sp.Mul.make_args(term.as_coeff_Mul()[1])) - {sp.S.One} for term in terms]
        counts = collections.Counter(factor for found in factors for factor in found)
        most = max(counts.values(), default=0)
        if most < 2:
            break
        best = min((f for f, count in counts.items() if count == most), key=sp.default_sort_key)
        chosen = [term for term, found in zip(terms, factors, strict=True) if best in found]
        common = sp.Mul(*set.intersection(*(found for found in factors if best in found)))
        content, rest = sp.Add(*(term / common for term in chosen)).primitive()
        nested.append(sp.Mul(content, common, _nested(rest)))
        terms = [term for term, found in zip(terms, factors, strict=True) if best not in found]
    return sp.Add(*nested, *terms)


def scaled(factor: sp.Expr, total: sp.Expr) -> sp.Expr:
    """factor · total, term by term, so that equal terms of a sum meet and cancel."""
    return sp.Add(*(factor * term for term in sp.Add.make_args(total)))
