"""From a study to a run folder: the stages that the commands and the Python API share."""
