"""The families of networks, by name."""

from evosearch.errors import InputError
from evosearch.genomes.families.family import Family
from evosearch.genomes.families.image import IMAGE_CNN
from evosearch.genomes.families.mlp import LINEAR, MLP
from evosearch.genomes.families.recurrent import RNN
from evosearch.genomes.families.residual import RESIDUAL_CNN
from evosearch.genomes.families.temporal import TEMPORAL_CNN
from evosearch.networks.user_modules import MODULES

FAMILIES: dict[str, Family] = {"mlp": MLP, "image-cnn": IMAGE_CNN, "cnn": TEMPORAL_CNN, "rnn": RNN}
RESERVED = frozenset(FAMILIES)
# These are not reserved, as users' programs may register their names.
FAMILIES |= {"linear": LINEAR, "residual-cnn": RESIDUAL_CNN}


def register_family(name: str, family: Family) -> None:
    """Make a family available to genomes and search spaces, for as long as the process lasts.

    Args:
        name: Any name but mlp, image-cnn, cnn and rnn. Registering it again replaces the family.
        family: Its genes, and how its layers follow from them.

    Example:
        >>> evosearch.register_family("bottleneck", evosearch.Family(draw, Bottleneck))
    """
    if name in RESERVED:
        raise InputError(f"A family named '{name}' exists already. Choose another name.")
    FAMILIES[name] = family
    MODULES.pop(name, None)
