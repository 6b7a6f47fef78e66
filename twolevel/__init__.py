"""The two-level method and the cogeneration model, free of any cluster or store."""
