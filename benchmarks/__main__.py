"""`python -m benchmarks [GROUP ...]` prints a Markdown table for each group."""

import importlib
import sys

from threadpoolctl import threadpool_limits

GROUPS = (
    "evaluation",
    "symbolic",
    "search",
    "whole_search",
    "everyday",
    "planning",
    "prediction",
    "priors",
    "sampled",
    "batch",
    "accuracy",
    "phases",
    "widget",
    "proof",
    "global_fig5",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(GROUPS):
        sys.exit(f"There is no group {min(unknown)}. Choose from {', '.join(GROUPS)}.")
    for group in sys.argv[1:] or GROUPS:
        module = importlib.import_module(f".{group}", __package__)
        print(f"\n{group}\n\n| What | Measured | Target | Met |\n|---|---|---|---|")
        with threadpool_limits(1):
            for what, measured, target, met in module.run():
                verdict = "" if met is None else "yes" if met else "NO"
                print(f"| {what} | {measured} | {target} | {verdict} |", flush=True)
