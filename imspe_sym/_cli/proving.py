"""The subcommand prove, and the lower bound that eval and optimize can add."""

import argparse
import functools
import math

from .._base.errors import InputError
from .._base.storage import check_distinct, check_writable
from .._exact.numbers import exact
from .._exact.value import Value
from .._files.writing import write_design
from .._model.design import Design
from .._model.model import Model
from .._numeric.evaluate import imspe
from .._proof.spectrum import lower_bound
from .inputs import Inputs
from .models import number_from, sized
from .notes import say
from .report import Report, design_data, progress

# A file's design stands for the nearest minimum if its IMSPE is within this share of that one.
_ROUNDING = 1e-6


def run_prove(options: argparse.Namespace) -> Report:
    # A lower bound alone needs neither SciPy nor Numba.
    from .._proof.certificate import is_certificate
    from .._proof.prove import prove_optimal
    from .._search.optimize import optimize

    inputs = Inputs(options)
    design, model = inputs.design_and_model()
    if design.is_noisy:
        raise InputError(
            f"The runs in {options.file} have noise of their own, but a proof compares designs "
            "whose runs are all alike. Remove the noise, and give it as --nugget if it is shared."
        )
    check_distinct(
        {
            "--output": options.output,
            "--checkpoint": options.checkpoint,
            "--certificate": options.certificate,
        }
    )
    if options.output:
        check_writable(options.output)
        inputs.check_replaceable(options.output, "--output")
        if is_certificate(options.output):
            raise InputError(
                f"--output writes a design, and would replace the certificate {options.output}. "
                "Give it a file of its own, or use --certificate."
            )
    rtol, claim = exact(number_from(options.rtol, "--rtol"), "--rtol"), None
    if rtol == 0:
        nearest = optimize(model, design.size, start=design, hops=0, progress=False)
        if nearest.value > imspe(design, model) * (1 - _ROUNDING):
            claim = nearest
            say(options, "claim: the exact minimum nearest to the design, shown below")
    proof = prove_optimal(
        claim or design,
        model,
        rtol=rtol,
        seconds=options.seconds,
        n_jobs=options.n_jobs,
        checkpoint=options.checkpoint,
        certificate=options.certificate,
        progress=progress(options),
    )
    if options.certificate:
        outcome = "wrote" if proof.proven else "nothing is proven, so not written:"
        say(options, f"certificate: {outcome} {options.certificate}")
    data = {
        "proven": proof.proven,
        "reason": proof.reason,
        "design": design_data(proof.design),
        "imspe": str(proof.value),
        "lower": str(proof.lower),
        "better": proof.better and design_data(proof.better),
        "better_imspe": proof.better_value and str(proof.better_value),
        "boxes": str(proof.boxes),
        "open_boxes": str(proof.open_boxes),
        "interrupted": proof.interrupted,
    }
    text = f"{proof.design}\n\n{proof!r}" if claim else repr(proof)
    best = proof.better or proof.design
    saves = [functools.partial(write_design, best, options.output)] if options.output else []
    return Report(text, data, saves, proof.interrupted, failed=not proof.proven)


def bound_report(design: Design, model: Model, value: Value) -> tuple[str, str]:
    """A line on how much any design of this size could still gain, and the bound."""
    bound = lower_bound(sized(model.ordered(design.names), design.dimension), design.size)
    gain = math.ceil(1000 * (1 - float(bound) / float(value))) / 10
    text = f"lower bound   {bound}: no design of {design.size} point(s) is more than {gain}% lower"
    return text, str(bound)
