"""The posterior mode, NUTS, simulation, and saving and loading a fit."""
