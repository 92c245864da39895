"""From a study to cleared scenarios: day after day, commit; then clear interval after interval."""
