"""How much of a plan's saving survives other prices, forecast errors, breakdowns and outages."""
