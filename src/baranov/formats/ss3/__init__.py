"""Stock Synthesis 3.30: its input files, and their translation to the age model."""
