"""An hour as the kernel reads it: bounded columns with convex costs, and bounded linear rows."""
