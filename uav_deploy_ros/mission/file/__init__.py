"""The mission file as text: its keys, limits and errors."""
