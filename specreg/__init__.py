"""Regression models chosen and tested from a declared spec.

Only the names in `__all__` are public.
"""

from specreg.engine import run, simulate
from specreg.errors import Problem, SpecregError
from specreg.plan import Plan, plan, validate
from specreg.prediction import ExtrapolationWarning, Prediction
from specreg.result import Result
from specreg.simulation import Simulation

__version__ = "0.1.0"

__all__ = [
    "ExtrapolationWarning",
    "Plan",
    "Prediction",
    "Problem",
    "Result",
    "Simulation",
    "SpecregError",
    "__version__",
    "plan",
    "run",
    "simulate",
    "validate",
]
