"""Other programs' files, one package for each program."""
