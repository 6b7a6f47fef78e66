"""Whether a plan pays."""
