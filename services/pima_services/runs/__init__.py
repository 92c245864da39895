"""The stored form of a run: its layout, its records and its markets, and reading them back."""
