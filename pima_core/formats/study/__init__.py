"""STUDY.toml, and the tables that it names."""
