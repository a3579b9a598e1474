"""Running trials: workers, clusters, checkpoints and stored results."""
