"""Estimates of work, in the units of a `Budget`. Most are right within a factor of two.

A tape counts its own instructions, whatever the kernel, the weight and the clusters. Arb runs the
same programs, so its cost follows from the double-double tape's.
"""

import math

from flint import ctx

from ..._numeric.compiled.machine.tape import Recording, Tape
from ..setting.arrangement import Structure
from ..setting.rows import cluster_order
from ..setting.space import Space

# Python's share of an evaluation, of setting up a descent, and of proposing a cluster.
EVALUATION, DESCENT, PROPOSAL = 2e-5, 2e-4, 4e-4
# Its share of screening candidates, of each group of them, and of a step among distinct runs.
SCREENING, PLAY, TRIAL = 1e-4, 2e-6, 1e-4
# The least work for one design of many, and about that for a small one in Arb.
LEAST_DESIGN, EXACT_DESIGN = 1e-7, 2e-3
_INSTRUCTION = 1.4e-10
# Arb's work over the double-double tape's with its gradient: the tables for each order.
_ARB_OVER_TAPE = (110, 200, 280)
# Over samples, where Arb has a row of K for every derivative, and the tape goes in reverse.
_ARB_OVER_SAMPLED_TAPE = (150, 520, 1800)
_ARB_CALL = 1e-3
# The precision that these rates hold at.
USUAL_BITS = 256


def play(recording: Recording) -> float:
    return recording.instructions * _INSTRUCTION


def quasi_newton_step(entries: int) -> float:
    """Without the evaluation, for a state whose vectors have so many entries."""
    return 4e-10 * entries


def recording(tape: Tape) -> float:
    """Large tapes only: they are not kept, and filling their arrays is most of the work."""
    return 3e-9 * tape.bytes if tape.bytes > 2**25 else 0.0


def in_balls(space: Space, instructions: int, order: int, bits: int | None = None) -> float:
    """Arb's counterpart of a double-double tape, by default at the working precision."""
    ratios = _ARB_OVER_SAMPLED_TAPE if space.samples else _ARB_OVER_TAPE
    return (_ARB_CALL + instructions * _INSTRUCTION * ratios[order]) * _slowdown(bits)


def float_interval_hessian(space: Space, variables: int) -> float:
    return variables * (1e-7 * space.n**2 + 1e-7 * variables * space.dimension) * _slowdown()


def ball_hessian(variables: int, solves: int) -> float:
    """Multiplying it out, and so many solves or products with it."""
    return variables**2 * (7e-6 + 2.2e-8 * variables * solves) * _slowdown()


def derivatives(space: Space, structure: Structure, extra_order: int = 0) -> int:
    """How many derivatives of the kernel the clusters' rows combine, after so many more orders."""
    factors = len(space.merging_factors(1))
    orders = (cluster_order(structure.kinds[site]) for site in structure.clusters())
    return sum(math.comb(factors + order + extra_order, factors) for order in orders)


def layout(space: Space, structure: Structure) -> float:
    """Recording the tapes for these clusters.

    It is known before anything is built, and is charged whether or not a cache has them.
    """
    factors = len(space.merging_factors(1))
    terms = sum(factors ** cluster_order(structure.kinds[site]) for site in structure.clusters())
    rows = space.n + derivatives(space, structure)
    return 1e-4 * terms + 1e-6 * space.dimension * rows**2


def _slowdown(bits: int | None = None) -> float:
    ratio = (bits or ctx.prec) / USUAL_BITS
    return max(0.8, ratio**0.8, 0.6 * ratio**1.3)
