"""Knowledge-based subset selection with Box-Cox transformations (Onishi, 2001)."""

from specreg.procedures.subset.procedure import Subset

PROCEDURE = Subset()
