"""Programs as plain arrays, and HiGHS."""
