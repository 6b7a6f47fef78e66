"""What the policy can decide to do. Each action reports its results to the bookkeeper."""
