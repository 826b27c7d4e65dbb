"""Regression models chosen and tested from a declared spec.

Only the names in `__all__` are public.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from specreg.engine import run, simulate
from specreg.errors import Problem, SpecregError
from specreg.plan import Plan, plan, validate
from specreg.prediction import ExtrapolationWarning, Prediction
from specreg.result import Result
from specreg.simulation import Simulation

__version__ = "0.1.0"

# These load when they are first used, so that a plain run starts sooner.
_LATER = {
    "CrossCheck": "rbridge.findings.CrossCheck",
    "Diff": "audit.difference.Diff",
    "Explanation": "explanation.Explanation",
    "Verification": "audit.verification.Verification",
    "crosscheck": "rbridge.crosscheck.crosscheck",
    "diff": "audit.difference.diff",
    "explain": "explanation.explain",
    "init": "starter.starter_spec",
    "load": "audit.record.load",
    "predict": "audit.record.predict",
    "verify": "audit.verification.verify",
}

if TYPE_CHECKING:
    from specreg.audit.difference import Diff, diff
    from specreg.audit.record import load, predict
    from specreg.audit.verification import Verification, verify
    from specreg.explanation import Explanation, explain
    from specreg.rbridge.crosscheck import crosscheck
    from specreg.rbridge.findings import CrossCheck
    from specreg.starter import starter_spec as init
else:

    def __getattr__(name):
        if name not in _LATER:
            raise AttributeError(f"module 'specreg' has no attribute '{name}'")
        module, _, own = _LATER[name].rpartition(".")
        return getattr(import_module(f"specreg.{module}"), own)

    def __dir__():
        return __all__


__all__ = [
    "CrossCheck",
    "Diff",
    "Explanation",
    "ExtrapolationWarning",
    "Plan",
    "Prediction",
    "Problem",
    "Result",
    "Simulation",
    "SpecregError",
    "Verification",
    "__version__",
    "crosscheck",
    "diff",
    "explain",
    "init",
    "load",
    "plan",
    "predict",
    "run",
    "simulate",
    "validate",
    "verify",
]
