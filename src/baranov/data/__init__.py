"""Catches, indices and biology from their tidy tables, with the checks that all models share."""
