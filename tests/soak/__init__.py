"""`make soak`: a mix of jobs on the whole stack, under random faults. It is too long for CI."""
