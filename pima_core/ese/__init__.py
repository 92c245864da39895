"""The compiled path: equations, certificate, repair and screening."""
