"""An audited plan, and its files."""
