"""Cuts on the design, and the master program that turns them into a bound."""
