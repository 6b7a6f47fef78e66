"""Run the real client, scheduler and coordinator on more worker threads than there are cores.

`cluster` starts the workers, and keeps on each a `tape` of what some work returned and how long it
took. `jobs` puts a solve's jobs on that tape, and `experiments` those of a sweep.
"""
