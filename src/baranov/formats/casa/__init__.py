"""The files of CASA 1.0."""
