"""The classifier that predicts which limits bind."""
