"""The day-ahead unit commitment: which units run in which hour."""
