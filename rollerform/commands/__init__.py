"""One file a command. Each computes an outcome, and leaves writing and printing to `publishing`."""
