"""What to compare: the files, the configuration, its rules and their models."""
