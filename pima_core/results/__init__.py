"""Cleared scenarios as tables: how they are stored, and all that is expanded from them."""
