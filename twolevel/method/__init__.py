"""The two-level method for any two-stage MILP. It knows nothing of buildings."""
