"""Onishi's five simulations (section 6.2), and the coverage of intervals after a selection."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import specreg
from specreg.spec.load import load_file

SPECS = Path(__file__).resolve().parents[2] / "specs"
REPEATS = 1000

EQUATION_42 = {"intercept": 27.3575, "X1": 0.00252144, "X5": 0.0001796585, "X13": 4.823529}
FORMS = {
    "1: any terms, no signs": (0, f"<1< {', '.join(f'X{i}' for i in range(1, 14))} >13>"),
    "2: clusters, no signs": (
        2,
        "<1< X1, (X2, X3) >1> <1< X4, X5 >1> <0< X6, X7, X8, X9, X10, X11, X12, X13 >8>",
    ),
    "3: clusters and signs": (
        31,
        "<1< +X1, (+X2, +X3) >1> <1< +X4, +X5 >1> <0< -X6, X7, X8, X9, -X10, +X11, +X12, +X13 >8>",
    ),
    "4: the true terms, no signs": (45, "<3< X1, X5, X13 >3>"),
    "5: the true terms and signs": (64, "<3< +X1, +X5, +X13 >3>"),
}

BETA = {"x1": 0.5, "x2": 0.25, "x3": 0.1} | {f"x{i}": 0.0 for i in range(4, 9)}
SEARCHES: dict[str, dict[str, Any]] = {
    "adjusted R², t gate at 0.1": {"tests": {"t": 0.1}},
    "AIC": {"rank": {"by": "aic"}},
    "BIC": {"rank": {"by": "bic"}},
}


def recovery() -> None:
    example = load_file(SPECS / "prefectures.yaml").values
    shared = {key: example[key] for key in ("specreg", "procedure", "tests", "rank")}
    shared["box_cox"] = {"lambda": [0.4]}
    shared["simulate"] = {"coefficients": EQUATION_42, "sigma": 3.53683**0.5}
    print("| simulation | paper, 100 draws | ours, 2,000 draws |\n|---|---|---|")
    for name, (paper, form) in FORMS.items():
        spec = shared | {"form": f"Y = F(X0 {form})"}
        rate = specreg.simulate(spec, SPECS / example["data"], draws=2000).rates["recovery"]
        print(f"| {name} | {paper}% | {rate.estimate:.1%} ± {100 * rate.monte_carlo_error:.1f} |")


def coverage() -> None:
    """100 rows of eight regressors with correlation 0.5^|i − j|, and unit normal errors."""
    correlation = 0.5 ** np.abs(np.subtract.outer(range(8), range(8)))
    print(
        "\n| search | true coefficient | held | naive | with selection "
        "| naive, if held | with selection, if held |"
    )
    print("|---|---|---|---|---|---|---|")
    for name, keys in SEARCHES.items():
        rng, rows = np.random.default_rng(1), []
        spec = {"specreg": 1, "procedure": "subset", "dependent": "y"} | keys
        spec |= {"regressors": [{"any_of": list(BETA)}], "stability": {"draws": 400}}
        for repeat in range(REPEATS):
            x = rng.multivariate_normal(np.zeros(8), correlation, size=100)
            y = x @ list(BETA.values()) + rng.normal(size=100)
            found = specreg.run(
                spec | {"seed": repeat}, dict(zip(BETA, x.T, strict=True)) | {"y": y}
            )
            for term, beta in BETA.items() if found.stability else ():
                interval = found.stability.intervals[term]
                held = term in found.models[0].terms
                # A term that is left out has the naive interval [0, 0].
                naive = interval.naive_lower <= beta <= interval.naive_upper if held else beta == 0
                rows.append((beta, held, naive, interval.lower <= beta <= interval.upper))
        table = pd.DataFrame(rows, columns=["beta", "held", "naive", "aware"])
        for beta, part in table.groupby("beta", sort=False):
            shares = [
                *part[["held", "naive", "aware"]].mean(),
                *part[part.held][["naive", "aware"]].mean(),
            ]
            print(
                f"| {name} | {beta:g} | " + " | ".join(f"{share:.1%}" for share in shares) + " |",
                flush=True,
            )


if __name__ == "__main__":
    recovery()
    coverage()
