"""Which search runs, and exact branch and bound. numba is imported only when that is needed."""

from specreg.procedures.subset.bound.methods import search, winners
from specreg.procedures.subset.bound.settings import Search, Settings, read_settings

__all__ = ["Search", "Settings", "read_settings", "search", "winners"]
