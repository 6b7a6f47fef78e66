"""A model as it is declared and as labelled arrays, and small excerpts of those."""
