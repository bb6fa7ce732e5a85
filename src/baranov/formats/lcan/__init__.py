"""The files of LCAN."""
