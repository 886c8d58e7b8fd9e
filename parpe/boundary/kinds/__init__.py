"""One file for each value of boundary.kind, which names its `Condition` subclass KIND."""
