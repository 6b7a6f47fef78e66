"""What a local worker runs first, in place of the user's script. Nothing imports this."""

from flows.cluster.local import pyomo_lock
from twolevel.signals import ignore_keys

ignore_keys()  # Windows has no signal mask for it to inherit
pyomo_lock.make_unnamed()
