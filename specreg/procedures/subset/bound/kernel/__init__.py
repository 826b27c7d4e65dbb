"""The compiled inner loop. Importing anything in here imports numba."""
