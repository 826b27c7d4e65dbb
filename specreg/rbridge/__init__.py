"""Everything that talks to R: the R package's requests, hosting R, and the cross-check."""
