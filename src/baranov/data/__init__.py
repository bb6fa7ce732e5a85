"""Catches, indices and numbers at age from their tidy tables, with the checks that all models share."""
