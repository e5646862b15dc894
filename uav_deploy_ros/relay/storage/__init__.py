"""A store's files on the disk, and how they are kept sound."""
