"""The message relay that runs on each companion computer and at the base. It stands alone."""
