"""What readers call each stage of the funnel, and its statistic."""

from __future__ import annotations

from specreg.procedures.subset.gates.base import Check

REASONS = {
    "exact_fit": "the fit is exact",
    "too_few_rows": "the rows are too few",
    "rank_deficient_group": "the model is rank-deficient in one of the groups",
    "nothing_to_test": "the auxiliary regression has no room for its terms",
    "fixed_by_constraints": "the constraints fix the value",
    "feedback": "a term carries the dependent variable's past without being a lag of it",
}
_TITLES = {
    "unexplored": ("not reached", ""),
    "ruled_out_by_bound": ("ruled out by the bound", ""),
    "duplicate": ("same model at another λ", ""),
    "constraints": ("cannot meet the constraints", ""),
    "too_few_rows": ("too few rows", ""),
    "singular": ("singular", ""),
    "sign": ("signs", "wrong"),
    "jarque_bera": ("Jarque-Bera", "JB"),
    "t": ("t tests", "t"),
    "durbin_watson": ("Durbin-Watson", "DW"),
    "durbin_h": ("Durbin's h", "h"),
    "chow": ("Chow", "F"),
    "goldfeld_quandt": ("Goldfeld-Quandt", "F"),
    "outlier": ("outlier", "t"),
    "standardized_residuals": ("standardized residuals", "residual"),
    "turning_points": ("turning points", "missed"),
    "vif": ("variance inflation", "VIF"),
    "stable_lags": ("stable lags", "root"),
    "breusch_pagan": ("Breusch-Pagan", "BP"),
    "breusch_godfrey": ("Breusch-Godfrey", "LM"),
    "reset": ("RESET", "F"),
    "dynamic_simulation": ("dynamic simulation", "error"),
    "constancy": ("constancy", "L"),
    "threshold": ("threshold of fit", "criterion"),
}


def title(name: str, check: Check | None = None) -> str:
    if check and check.method == "alternative":
        return "Durbin's alternative test"
    return _TITLES.get(name, (name, "t"))[0]


def statistic_name(name: str, check: Check) -> str:
    by_method = {"alternative": "t", "f": "F"}
    return by_method.get(check.method or "", _TITLES.get(name, (name, "t"))[1])
