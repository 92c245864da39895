"""Step 1: guess which limits and bounds bind."""
