"""The real-time work: from scenarios to a stored run."""
