"""The durable queue, where DBOS enters.

`queue` stores jobs and `worker` runs them. `attempts` decides what follows an error, and `heartbeat` hands the jobs of
a dead worker to a live one.
"""
