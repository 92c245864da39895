"""Where several answers are optimal: choosing one by a rule that depends on the scenario alone."""
