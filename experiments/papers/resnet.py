"""Bird's control: an ImageNet ResNet50, fine-tuned whole on the image of the features."""

import math
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

import evosearch

IMAGENET = "microsoft/resnet-50"
BATCH, PATIENCE, LEARNING_RATE, CLIP = 128, 10, 1e-3, 10


def load(name: str, classes: int) -> Any:
    """A pre-trained ResNet by its name or folder, with a fresh head."""
    try:
        import transformers
    except ModuleNotFoundError:
        raise evosearch.InputError(
            'The ResNet control needs transformers. In your clone, run: pip install ".[resnet]"'
        ) from None
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    try:
        network: Any = transformers.ResNetForImageClassification.from_pretrained(name)
    except (OSError, ValueError) as error:
        raise evosearch.InputError(
            f"Cannot load the ResNet '{name}': {str(error).splitlines()[0]} "
            "Give --resnet a folder that holds the model, or leave it out."
        ) from None
    network.classifier[-1] = nn.Linear(network.config.hidden_sizes[-1], classes)
    return network


def answers(run: evosearch.Run, side: str, name: str, epochs: int, seed: int) -> pd.DataFrame:
    """The test windows with their labels as `predicted` at the best validation epoch."""
    features, windows = run.windows(side, "statistics")
    classes, labels = np.unique(windows["label"], return_inverse=True)
    train, valid, test = (np.flatnonzero(windows["part"] == p) for p in ("train", "valid", "test"))
    images, targets = _images(features, train), torch.from_numpy(labels)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        network = load(name, len(classes)).to("cuda" if torch.cuda.is_available() else "cpu")
    network.to(memory_format=torch.channels_last)
    optimiser = torch.optim.Adam(network.parameters(), LEARNING_RATE, fused=True)
    rng, best, best_epoch, kept = np.random.default_rng(seed), -1.0, 0, {}
    for epoch in range(epochs):
        network.train()
        # Even batches, since batch norm cannot take a last one of a single image.
        for rows in np.array_split(rng.permutation(train), math.ceil(len(train) / BATCH)):
            logits = network(images[rows].to(network.device)).logits
            optimiser.zero_grad()
            nn.functional.cross_entropy(logits, targets[rows].to(network.device)).backward()
            optimiser.step()
        if (score := np.mean(_predict(network, images[valid]) == labels[valid])) > best:
            best, best_epoch = float(score), epoch
            kept = {key: value.clone() for key, value in network.state_dict().items()}
        elif epoch - best_epoch >= PATIENCE:
            break
    network.load_state_dict(kept)
    print(f"ResNet on the {side}: best at epoch {best_epoch + 1} of {epoch + 1}.", flush=True)
    return windows.iloc[test].assign(seed=seed, predicted=classes[_predict(network, images[test])])


def _images(features: np.ndarray, train: np.ndarray) -> Tensor:
    """The largest square of standardised features, in grey: 988 become 31 by 31."""
    side = math.isqrt(features.shape[1])
    values = features[:, : side**2].astype(np.float64)
    spread = values[train].std(0)
    scaled = ((values - values[train].mean(0)) / np.where(spread > 0, spread, 1)).clip(-CLIP, CLIP)
    return torch.tensor(scaled, dtype=torch.float32).view(-1, 1, side, side).expand(-1, 3, -1, -1)


@torch.no_grad()
def _predict(network: Any, images: Tensor) -> np.ndarray:
    network.eval()
    logits = [network(batch.to(network.device)).logits for batch in images.split(BATCH)]
    return torch.cat(logits).argmax(1).cpu().numpy()
