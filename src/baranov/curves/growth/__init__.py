"""Mean length at age with its spread, and weight at length. A new growth curve is a file here, named in `Growth`."""
