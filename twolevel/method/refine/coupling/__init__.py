"""All that ties blocks together: multipliers, shared budgets, seasonal levels and boundaries."""
