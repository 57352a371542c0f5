"""From a trace and an expectation to a verdict."""
