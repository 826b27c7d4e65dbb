"""From the keys of a spec to the parts of a problem. Each fault is recorded at its own line."""
