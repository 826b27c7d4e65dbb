"""The registry. A procedure is a folder here with a `PROCEDURE`, a schema and a view."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from specreg.procedures.base import Procedure

NAMES = ("subset", "degree", "constancy", "prescreen", "panel")


def find(name: str) -> Procedure[Any, Any]:
    """Only the procedure that a spec names is imported."""
    return import_module(f"specreg.procedures.{NAMES[NAMES.index(name)]}").PROCEDURE
