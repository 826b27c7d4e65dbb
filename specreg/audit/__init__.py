"""Records of a run: writing them, and what a reviewer does with one."""
