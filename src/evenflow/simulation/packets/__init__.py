"""The packet simulator. `scenarios` describes a run, `run` makes it and `outcome` holds it."""
