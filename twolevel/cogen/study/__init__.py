"""A study: its keys, its file, and the instance that it becomes once its files are read."""
