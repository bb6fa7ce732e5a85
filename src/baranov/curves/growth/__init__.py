"""Mean length at age, and weight at length."""
