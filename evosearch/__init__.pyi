# The public names. __init__.py reads this file, and imports each name on first use.
from .api.classifier import GenomeClassifier as GenomeClassifier
from .api.data import features as features
from .api.data import fetch as fetch
from .api.data import init as init
from .api.machines import check as check
from .api.model import Model as Model
from .api.results import Run as Run
from .api.stream import Stream as Stream
from .api.studies import compare as compare
from .api.studies import inspect as inspect
from .api.studies import nested as nested
from .api.studies import run as run
from .api.trials import Trials as Trials
from .errors import InputError as InputError
from .errors import RunError as RunError
from .genomes import Family as Family
from .genomes import register_family as register_family
from .genomes import register_module as register_module
from .study import Section as Section
from .views import Column as Column
from .views import View as View
from .views import register_view as register_view

__version__: str
