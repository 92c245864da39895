"""An analyst's questions to cleared days: what positions earn, and what a change to the grid is worth."""
