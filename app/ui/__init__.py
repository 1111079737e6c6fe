"""The parts that pages are made of. Each is light enough to build for thirty visitors at once."""
