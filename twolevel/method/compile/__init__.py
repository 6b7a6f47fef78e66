"""From a declared Pyomo model to the labelled arrays of `model`."""
