"""All that is pretended: vehicles, people, and whole flights in one process."""
