"""Casal2: its input files, and their translation to the age model."""
