"""The clock that runs with usage, for cover that a limit on usage can end."""
