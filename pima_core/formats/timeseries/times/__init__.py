"""When each row applies: find the time columns, make timelines of them, and have these agree on one."""
