"""Reading and checking what the user gives: tables, settings and priors. Imports neither PyMC nor Numba."""
