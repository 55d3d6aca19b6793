"""Many runs: their plan, doing them here or on a cluster, and their folder and tables."""
