"""The four papers' experiments, with our planners beside theirs."""
