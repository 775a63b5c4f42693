"""Names of columns that are seldom factors: run numbers and responses."""

import re
from collections.abc import Sequence

from .._base.display import listing
from .._base.errors import warn


def words(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


ORDINAL = r"(no|nr|num|number|id|idx|index|order|#)"
# These match a name that is `bare`.
BOOKKEEPING = words(
    r"(run|trial|std|standard|eval|evaluation|exp|expt|experiment|test|case|sample|obs|observation"
    rf"|point|row|sim|simulation|design|serial|job|task|batch|lot|specimen){ORDINAL}|runs?|trial"
    r"|std|unnamed:?[0-9]+|designpoint|runnoinstdorder|pttype|centerpt|blocks?|replicate|wholeplots?"
)
RESPONSE = words(
    r"y[0-9]*|y(obs|hat|true|pred|mean|train|sim)|(resp|response|output|result|outcome|objective)s?"
    r"[0-9]*|(response|obj)fn[0-9]*|leastsqterm[0-9]+|nln(in)?eqcon[0-9]+|fx|fval|qoi[0-9]*"
    r"|(response|output):.+|ysimulated|pred(icted|formula).+"
)


def bare(name: str) -> str:
    """A name without its unit, case and punctuation: "Run No." is runno, and "y (mm)" is y."""
    text = re.sub(r"(?<=[^\s(\[])\s*[(\[][^()\[\]]*[)\]]$", "", name.strip())
    return re.sub(r"[\s_.$-]", "", "fx" if name == "f(x)" else text).casefold()


def warn_of_non_factors(names: Sequence[str]) -> None:
    """For a table whose columns all become factors. Beside x, y is a coordinate."""
    stems = list(map(bare, names))
    suspects = [
        name
        for name, stem in zip(names, stems, strict=True)
        if (stem == "index" or BOOKKEEPING.fullmatch(stem) or RESPONSE.fullmatch(stem))
        and not (stem == "y" and ("x" in stems or set(stems) == {"y", "z"}))
    ]
    if 0 < len(suspects) < len(names):
        warn(
            f"Every column is a factor here, including {listing(suspects)}. Drop any response or "
            "run number, or give the model one θ for each factor."
        )
