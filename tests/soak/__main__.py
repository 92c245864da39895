"""Every job must succeed at its first attempt, with each scenario stored once and the bytes of an undisturbed run.

The seed fixes the order of the faults. Where each one strikes depends on timing too.
"""

import argparse
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from random import Random

from tests.soak.jobs import CLEAR_JOBS, KINDS, PATIENCE_SECONDS, Jobs
from tests.soak.stack import Stack
from tests.support.waiting import eventually

JOBS_AT_ONCE = 2
FAULTS_A_JOB = 20  # then it is left to end: by design, a job fails when it has lost more than ten queue workers


def soak(stack, seed, count):
    """Returns what went wrong."""
    jobs, order, timing = Jobs(stack), Random(seed), Random(f"timing {seed}")
    jobs.run_undisturbed()
    faults, caused, submitted_at = stack.faults(), Counter(), {}
    for number, fault in enumerate(order.choices(list(faults), list(faults.values()), k=count), 1):
        wait_for_ends(jobs, {key for key, at in submitted_at.items() if number - at > FAULTS_A_JOB})

        def fill_the_queue(number=number):
            for _ in range(JOBS_AT_ONCE - len(jobs.unfinished())):
                jobs.submit(timing.choice(KINDS))
                submitted_at[jobs.submitted[-1]] = number

        if number == 1 or timing.random() < 0.75:  # the others come while the last fault still tells
            fill_the_queue()
            wait_for_progress(jobs)
            fill_the_queue()
            time.sleep(timing.uniform(0, 1))
        print(f"{time.strftime('%X')}  fault {number}: {fault.__name__.replace('_', ' ')}", flush=True)
        eventually(lambda fault=fault: fault() is not False or fill_the_queue(), PATIENCE_SECONDS, every=0.5)
        caused[fault.__name__.replace("_", " ")] += 1
    stack.end_pauses()
    wait_for_ends(jobs, set(jobs.submitted))

    kinds = Counter(key.partition(".")[0] for key in jobs.submitted)
    scenarios = sum(kinds[kind] * size for kind, (_, size) in CLEAR_JOBS.items())
    print(f"{count} faults: {dict(caused)}\n{kinds.total()} jobs, with {scenarios:,} scenarios: {dict(kinds)}")
    return [f"job {key}: {fault}" for key in jobs.submitted for fault in jobs.faults_of(key)]


def wait_for_ends(jobs, keys):
    eventually(lambda: not keys or keys.isdisjoint(jobs.unfinished()), PATIENCE_SECONDS, every=0.5)


def wait_for_progress(jobs):
    """So that faults meet work that is under way."""
    before = jobs.unfinished()

    def advanced():
        now = jobs.unfinished()
        return not before or any(key not in now or now[key] > done for key, done in before.items())

    eventually(advanced, PATIENCE_SECONDS, every=0.5)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--faults", type=int, default=200)
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    folder = Path(tempfile.mkdtemp(prefix="pima-soak-", dir="/tmp"))
    folder.chmod(0o711)  # PostgreSQL may run as another user
    print(f"The servers' logs and data are in {folder}, and stay there unless the soak passes.", flush=True)
    with Stack(folder, Random(f"stack {options.seed}")) as stack:
        stack.start()
        wrong = soak(stack, options.seed, options.faults)
    if wrong:
        sys.exit("\n".join(wrong))
    shutil.rmtree(folder)
    print("Passed: every job succeeded, and stored each scenario once, with the bytes of an undisturbed run.")


if __name__ == "__main__":
    main()
