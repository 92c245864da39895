"""The durable queue. DBOS enters pima through this package alone."""
