"""Many fits, on local cores or a Dask cluster."""
