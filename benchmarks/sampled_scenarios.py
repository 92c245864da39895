"""How fast each kind of scenario is drawn and cleared on one core, on the bundled New York hour.

OPENBLAS_NUM_THREADS=1 python benchmarks/sampled_scenarios.py [--scenarios 500000]
"""

import argparse
import time
from importlib.resources import files

from pima_core import Engine, Hour, read_hour
from pima_core.learning.training import TrainingSettings, fit
from pima_core.optimization.optimum import solve_scenarios
from pima_core.scenarios.options import SamplingOptions

EXAMPLE = files("pima_services") / "examples/new_york"
BATCH = 32_768
CORRELATED = {"correlation_km": 150, "coordinates": str(EXAMPLE / "buses.csv"), "nameplate": str(EXAMPLE / "grid.m")}
KINDS = {
    "independent noise": SamplingOptions(),
    "Sobol": SamplingOptions(sobol=True),
    "correlated and bounded": SamplingOptions(**CORRELATED),
    "the same, with 2% load noise": SamplingOptions(**CORRELATED, load_noise=0.02, load_correlation=0.5),
}


def measure(hour: Hour, options: SamplingOptions, count: int) -> tuple[float, float, int]:
    """CPU seconds of drawing and of clearing, with a classifier trained on this kind, and solver calls."""
    hour = options.prepare(hour)
    sampling = options.resolve(hour)
    classifier = fit(solve_scenarios(hour, sampling.for_training().draw(hour, 0, 1000)), TrainingSettings()).classifier
    Engine(hour, classifier).clear(sampling.draw(hour, 0, 100))  # loads the compiled code
    engine, drawing, clearing, by_solver = Engine(hour, classifier), 0.0, 0.0, 0
    for start in range(0, count, BATCH):
        began = time.process_time()
        inputs = sampling.draw(hour, start, min(count, start + BATCH))
        drawn = time.process_time()
        result = engine.clear(inputs)
        drawing, clearing = drawing + drawn - began, clearing + time.process_time() - drawn
        by_solver += int((result.method == "solver").sum())
    return drawing, clearing, by_solver


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=int, default=500_000)
    count, hour = parser.parse_args().scenarios, read_hour(str(EXAMPLE / "A17H.m"))
    print("| scenarios | draw (µs) | clear (µs) | scenarios a second | needed the solver |\n|---|---|---|---|---|")
    for name, options in KINDS.items():
        drawing, clearing, by_solver = measure(hour, options, count)
        rate = count / (drawing + clearing)
        print(f"| {name} | {drawing / count * 1e6:.2f} | {clearing / count * 1e6:.2f} | {rate:,.0f} | {by_solver} |")


if __name__ == "__main__":
    main()
