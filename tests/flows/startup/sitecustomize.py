"""The processes that tests start run this first. It spares them most searches for garbage."""

import atexit
import gc

gc.set_threshold(50_000)
atexit.register(gc.freeze)
