"""The assessment file: the keys that all models share, priors and variants."""
