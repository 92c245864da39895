"""Step 3: check the optimality conditions on all columns, all branches and all outages."""
