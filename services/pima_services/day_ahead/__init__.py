"""The day-ahead work: commit units, then sample, solve and train for each hour."""
