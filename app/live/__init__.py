"""The live view: one moving path, beside the running moments of many."""
