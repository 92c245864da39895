"""Fitting the kernel to the scenarios seen so far. None of it can change an answer."""
