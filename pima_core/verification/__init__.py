"""Rechecking answers with code that shares no arithmetic with the code that found them."""
