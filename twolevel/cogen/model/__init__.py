"""The building's model in Pyomo, and its declaration to the method."""
