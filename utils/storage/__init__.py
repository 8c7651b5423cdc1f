"""Writing results so that an interrupted run loses nothing."""
