"""The grid: its tables and its DC network."""
