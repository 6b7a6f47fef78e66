"""The CPU time that a solve to 1% spends on its passes of month LPs, set-up included.

It is run as a script, in any release from 0.2 on, and prints the milliseconds for each month.
"""

import sys
import time
from typing import Any

from twolevel.cogen.model.declaration import declare
from twolevel.cogen.study.file import load_study
from twolevel.cogen.study.instance import read_instance
from twolevel.method.compile.compiler import compile_model
from twolevel.method.journal import Journal
from twolevel.method.methods import run_method
from twolevel.method.runtime import Runtime
from twolevel.method.settings import Settings


class Timing(Runtime):
    seconds, months = 0.0, 0

    def map(self, work: Any, jobs: Any) -> list[Any]:
        jobs, began = list(jobs), time.process_time()
        results = super().map(work, jobs)
        if work.__name__.replace("_", "-") == "block-cut":
            self.seconds += time.process_time() - began
            self.months += sum(len(job) if isinstance(job, list) else 1 for job in jobs)
        return results


if __name__ == "__main__":
    problem, runtime = compile_model(declare(read_instance(load_study(sys.argv[1])))), Timing()
    run_method(problem, Settings.model_validate({"gap": 0.01}), runtime, Journal(problem))
    print(1000 * runtime.seconds / runtime.months)
