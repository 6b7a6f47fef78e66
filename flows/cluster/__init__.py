"""Reach a Dask cluster, check it, and wait for it."""
