"""Read the objects of files, here or on workers."""
