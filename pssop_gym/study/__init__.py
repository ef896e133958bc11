"""Many runs: studies, statistics and reports."""
