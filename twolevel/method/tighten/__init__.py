"""Valid inequalities that are found in the matrix. They raise an LP, and lose no plan."""
