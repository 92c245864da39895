"""Readers and writers of users' files: bytes in, typed values out."""
