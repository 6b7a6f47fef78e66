"""The paper's method: windows, profiles, A·P and R·A·P, and its two algorithms."""
