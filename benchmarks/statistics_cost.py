"""What the risk statistics add to a run: the same scenarios cleared with and without them, in one process."""

import argparse
import statistics
import tempfile
import time
from importlib.resources import files

from threadpoolctl import threadpool_limits

from pima_services.realtime.pipeline import clear_run
from pima_services.realtime.request import ClearRequest


def processor_seconds(case: str, scenarios: int, with_statistics: bool) -> float:
    with tempfile.TemporaryDirectory() as folder:
        request = ClearRequest(
            source=case, out=folder, sample=scenarios, use_model=False, statistics=with_statistics, workers=0
        )
        start = time.process_time()
        clear_run(request)
        return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", default=str(files("pima_services") / "examples/new_york/A17H.m"))
    parser.add_argument("--scenarios", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()

    processor_seconds(arguments.case, 1000, with_statistics=True)  # imports and compiles
    with threadpool_limits(1):
        pairs = [
            [processor_seconds(arguments.case, arguments.scenarios, choice) for choice in (False, True)]
            for _ in range(arguments.repeats)
        ]
    without, full = map(statistics.median, zip(*pairs, strict=True))
    print(f"{arguments.scenarios:,} scenarios: {without:.2f} s without statistics, {full:.2f} s with them")
    print(f"they add {full / without - 1:.0%}, or {(full - without) / arguments.scenarios * 1e6:.2f} µs a scenario")


if __name__ == "__main__":
    main()
