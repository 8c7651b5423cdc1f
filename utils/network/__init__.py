"""Networks of any kind: their backends and folders, running them, and the one training loop."""
