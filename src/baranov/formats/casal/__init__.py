"""CASAL: its input files, which are restated as Casal2's blocks and translated as those are."""
