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
    "Diff": "audit.difference",
    "Verification": "audit.verification",
    "diff": "audit.difference",
    "load": "audit.record",
    "predict": "audit.record",
    "verify": "audit.verification",
}

if TYPE_CHECKING:
    from specreg.audit.difference import Diff, diff
    from specreg.audit.record import load, predict
    from specreg.audit.verification import Verification, verify
else:

    def __getattr__(name):
        if name not in _LATER:
            raise AttributeError(f"module 'specreg' has no attribute '{name}'")
        return getattr(import_module(f"specreg.{_LATER[name]}"), name)

    def __dir__():
        return __all__


__all__ = [
    "Diff",
    "ExtrapolationWarning",
    "Plan",
    "Prediction",
    "Problem",
    "Result",
    "Simulation",
    "SpecregError",
    "Verification",
    "__version__",
    "diff",
    "load",
    "plan",
    "predict",
    "run",
    "simulate",
    "validate",
    "verify",
]
