"""The kinds of model, one folder each, and what they share. Reading one imports neither PyMC nor Numba."""
