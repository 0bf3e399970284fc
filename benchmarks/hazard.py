"""Model choice on simulated fleets with a known hazard, and the cost of a later night."""

import argparse
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from tasks.hazard.stage import run
from tests.tasks.hazard.fleets import bent_effect, fleet_context, model_of, no_effect

TRUE_SHAPE = 2.5
CASES = (("non-linear effect", bent_effect, "neural"), ("no effect", no_effect, "weibull"))


def compare(folder: Path, turbines: int, years: float, seed: int) -> bool:
    passed = True
    for name, effect, wanted in CASES:
        context = fleet_context(folder, turbines, years, effect, seed=seed, shape=TRUE_SHAPE)
        started = time.process_time()
        result = run(context)
        first_s = time.process_time() - started
        previous: Any = SimpleNamespace(provenance=SimpleNamespace(artifacts=result.artifacts))
        started = time.process_time()
        repeated = run(replace(context, previous=previous)) == result
        later_s = time.process_time() - started
        model = model_of(result)
        error = model.shape / TRUE_SHAPE - 1
        gains = ", ".join(
            f"{score.model} {score.gain:+.1f} ± {score.gain_standard_error}"
            for score in model.held_out[1:]
        )
        good = model.model == wanted and abs(error) <= 0.1 and repeated
        passed &= good
        print(
            f"seed {seed}, {name}: {model.failures} failures; held-out gain over Weibull: {gains}; "
            f"chose {model.model}; shape {model.shape} ({error:+.1%}); "
            f"{first_s:.1f} CPU s, {later_s:.1f} with stored models{'' if good else '  MISS'}"
        )
    return passed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, default=300)
    parser.add_argument("--years", type=float, default=12)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    print(f"Simulated fleets of {options.turbines} turbines over {options.years:g} years")
    with tempfile.TemporaryDirectory() as folder:
        seeds = range(1, options.seeds + 1)
        passed = [compare(Path(folder), options.turbines, options.years, seed) for seed in seeds]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
