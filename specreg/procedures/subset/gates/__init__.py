"""The conditions that a candidate must pass, one family to a file."""
