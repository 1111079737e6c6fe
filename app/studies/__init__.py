"""One view for each study of `dkengine.studies`."""
