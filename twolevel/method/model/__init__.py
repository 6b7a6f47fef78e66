"""From a declared Pyomo model to labelled arrays, and small excerpts of those."""
