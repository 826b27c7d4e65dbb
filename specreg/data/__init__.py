"""Files and frames to one numeric sample."""
