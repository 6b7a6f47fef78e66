"""What the fork server imports on behalf of all local workers. Nothing else imports this."""

import gc
import importlib
import sys

from flows.cluster.local import pyomo_lock

gc.disable()  # imports make no garbage, and looking for it adds a fifth to their time
# scikit-learn would import pandas, which k-means does not need and which takes a sixth of the time.
sys.modules["pandas"] = None  # type: ignore[assignment]
try:
    pyomo_lock.make_unnamed()
    for name in (
        "flows.experiments.search_thread",
        "flows.experiments.coordinator",
        "twolevel.cogen.model.declaration",
        "twolevel.cogen.results.audited",
        "sklearn.cluster",
    ):
        importlib.import_module(name)
    # Nothing can stop this server, or start without it. So it is for the workers to compile.
    if (code := importlib.import_module("twolevel.method.machine_code")).is_compiled():
        code.warm_up()
finally:
    del sys.modules["pandas"]
    gc.freeze()  # so that the workers go on sharing these pages
    gc.enable()
