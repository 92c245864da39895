"""Step 4: settle a certified answer, and keep the few numbers that determine it."""
