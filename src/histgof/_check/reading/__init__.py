"""Read the objects of a file, through its store."""
