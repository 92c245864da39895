"""Questions to finished runs: what positions earn, and what a change is worth."""
