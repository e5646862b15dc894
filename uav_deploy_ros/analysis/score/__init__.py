"""The figures of a flight, from its bag."""
