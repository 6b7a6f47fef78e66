"""The notes that say why a run ended before its method did. A sweep goes by them."""

CUT_SHORT = (
    "The gap is proven, but the run was stopped before its search ended, so a cheaper plan may "
    "yet be found. With the same store, it goes on when it is run again."
)
