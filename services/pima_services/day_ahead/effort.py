"""Whether some scenarios are worth the seconds that Ray takes to start."""

from pima_core.market.hour import Hour

WORTH_RAY = 500_000  # scenarios of the paper's market on a typical grid, which one core clears in about that time
TYPICAL_BUSES = 5_000
HOURS_A_DAY, EACH_INTERVAL = 25, 50  # beyond a day, moving on to an interval counts as so many scenarios
SECURE_FACTOR = 20  # roughly how much longer a scenario takes in a market with outages


def is_worth_ray(hour: Hour, scenarios: int, intervals: int = 1) -> bool:
    size = len(hour.case.buses) / TYPICAL_BUSES * (SECURE_FACTOR if hour.rules.outages else 1)
    return (scenarios + EACH_INTERVAL * max(intervals - HOURS_A_DAY, 0)) * max(1, size) > WORTH_RAY
