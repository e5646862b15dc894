"""The swarm on an incident's TAK map, as Cursor-on-Target."""
