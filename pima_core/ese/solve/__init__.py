"""Step 2: solve the ESE of the guess, and repair a wrong one by dual ascent."""
