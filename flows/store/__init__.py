"""Pools and checkpoints, as Zarr groups on any file system."""
