"""The stored form of a run: its layout and records, its Parquet parts, and reading them back."""
