"""Selectivity, growth, maturity and stock-recruit curves, each in one file and shared by all models."""
