"""Runs and models in MLflow, which enters pima only through this package."""
