"""The papers by name. It imports nothing, so that `--help` can list them."""

PAPERS = ("fd-admm", "edge", "ops", "tie-set", "trump")
