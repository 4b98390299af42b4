"""The defaults that the API and the commands share. It imports nothing, so help is instant."""

from typing import Final

STUDY_FILE = "study.toml"
FETCHED_SUBJECTS = 10
WINDOW_LENGTH = 1.0
WINDOW_STEP = 0.5
MAINS = 50.0
OUTER_FOLDS = 5
ABLATION_AMOUNTS = (0.1, 0.3, 1.0)
ADAPTATION_AMOUNTS = (0, 0.1, 0.2, 0.3, 0.4, 0.5)
OPTIMISER: Final = "adam"
TARGET_WEIGHT = 8
DENOISE_LEVELS = 0
