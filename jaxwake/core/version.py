"""The package's version. Raise it with the first change after a release: checkpoints go by it."""

VERSION = "0.2.0"
