"""Expected recruitment, as a share of its unfished level R0, against spawning biomass as a share of B0."""
