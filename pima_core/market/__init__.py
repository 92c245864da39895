"""One hour's market: the problem, its answers and their settlement."""
