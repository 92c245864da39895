"""The report of a run of several days. It reads the stored statistics, and no scenario."""
