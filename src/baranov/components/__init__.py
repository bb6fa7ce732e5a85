"""Pieces of PyMC graph that the models share: parameters, their coordinates and observed variables."""
