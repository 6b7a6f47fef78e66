"""Readers of load, tariff and solar files."""
