"""A plan's report: a module for each section."""
