"""The networks among which the portfolio is chosen, as entries of portfolio.json."""

from typing import Any

Entry = dict[str, Any]
TRAINING: Entry = {
    "learning_rate": 0.006,
    "weight_decay": 0.05,
    "normalisation": "batch",
    "activation": "gelu",
    "label_smoothing": 0.1,
    "epoch_steps": 14,
    "tuning_steps": 1,
    "tuning_rate": 0.3,
    "rescale": False,
    "head_solver": "lda",
    "penalty": 0.3,
}
WORN: Entry = {"turning": 0.4, "episodic": True}
POWER: Entry = TRAINING | WORN | {"view": "power-frames", "alignment": "level", "scaling": "shared"}
POWER |= {
    "family": "residual-cnn",
    "dropout": 0.1,
    "crop": 0.25,
    "channel_gain": 0.15,
    "noise": 0.15,
}
STEADY: Entry = POWER | {"turning": 0.0, "channel_gain": 0.05, "alignment": "centre"}
WAVE: Entry = TRAINING | {"view": "waveform-frames", "alignment": "standardise", "epoch_steps": 10}
WAVE |= {
    "family": "residual-cnn",
    "dropout": 0.25,
    "time_shift": 0.02,
    "noise": 0.3,
    "penalty": 20.0,
}
RAW: Entry = TRAINING | {"family": "cnn", "activation": "elu", "dropout": 0.25, "epoch_steps": 10}
RAW |= {"time_shift": 0.02, "penalty": 3.0}
MLP: Entry = TRAINING | {"family": "mlp", "blocks": [{"units": 128}], "learning_rate": 0.002}
MLP |= {"dropout": 0.25, "noise": 0.5}


def _layers(*blocks: Entry, **options: Any) -> Entry:
    return {"options": options, "blocks": list(blocks)}


def _rnn(units: int, **options: Any) -> Entry:
    layers = _layers({"units": units}, cell="gru", front_kernel=1, readout="mean", **options)
    return layers | {"family": "rnn", "learning_rate": 0.01, "crop": 0.0, "epoch_steps": 10}


def _cnn(seconds: float, points: int, *blocks: Entry, **options: Any) -> Entry:
    stem = {"seconds": seconds, "points": points}
    return _layers(*blocks, padded=True, **options) | {"stem": stem}


DILATED = ({"dilation": 1}, {"dilation": 2})
LITTLE_WAVE = _layers(width=8, stem_kernel=3, stem_pool=3, readout="flatten")
CANDIDATES: dict[str, Entry] = {
    "power-attention": POWER
    | _layers(*DILATED, width=48, readout="attention")
    | {"epoch_steps": 20},
    "power-extremes": POWER | _layers({"dilation": 2}, width=64) | {"turning": 0.2},
    "power-course": POWER
    | _layers({}, width=32, stem_pool=3, readout="flatten")
    | {"time_shift": 0.05},
    "power-wide": POWER | _layers(width=128, stem_kernel=3) | {"turning": 0.2, "epoch_steps": 10},
    "power-pooled": POWER
    | _layers({"kernel": 1}, width=128, stem_pool=3)
    | {"epoch_steps": 20, "episodic": False},
    "power-steady": STEADY | _layers({"kernel": 1}, width=128, stem_pool=3),
    "power-whitened": STEADY | _layers({}, width=48, stem_pool=2) | {"alignment": "euclidean"},
    "power-gru": POWER | _rnn(32, front_filters=48, steps=4),
    "power-both-ways": POWER | _rnn(32, front_filters=48, steps=3, bidirectional=True),
    "wave-little": WAVE | LITTLE_WAVE,
    "wave-course": WAVE
    | _layers({"pool": 2}, width=16, stem_kernel=3, stem_pool=2, readout="flatten"),
    "wave-deep": WAVE
    | _layers(*DILATED, {"dilation": 4}, width=24, stem_kernel=5, stem_pool=2)
    | {"dropout": 0.1, "time_shift": 0.05, "channel_gain": 0.3, "noise": 0.15, "penalty": 1.0},
    "wave-gru": WAVE | _rnn(24, front_filters=16, steps=6, bidirectional=True) | {"penalty": 3.0},
    "raw-eegnet": RAW
    | _cnn(0.25, 36, {"filters": 16, "kernel": 9, "pool": 4}, spatial_filters=16, depthwise=True)
    | {"alignment": "euclidean"},
    "raw-plain": RAW
    | _cnn(0.06, 36, {"filters": 16, "kernel": 5, "pool": 4}, spatial_filters=16)
    | {"alignment": "standardise", "channel_gain": 0.2, "noise": 0.2, "dropout": 0.5},
    "raw-power": RAW
    | _cnn(
        0.2,
        4,
        spatial_filters=32,
        temporal_filters=16,
        depthwise=True,
        stem_pooling="log",
        readout="mean",
    )
    | {"alignment": "euclidean", "crop": 0.5, "penalty": 0.3, "learning_rate": 0.015},
    "mlp-first": MLP | {"view_rank": 1},
    "mlp-first-worn": MLP | WORN | {"view_rank": 1, "noise": 0.2},
    "mlp-second-worn": MLP | WORN | {"view_rank": 2, "noise": 0.2},
    "mlp-covariance": MLP
    | WORN
    | {"view": "log-covariance", "alignment": "level", "scaling": "shared", "noise": 0.2}
    | {"blocks": [{"units": 128}] * 2, "dropout": 0.1, "learning_rate": 0.006, "epoch_steps": 20},
    "power-and-wave": POWER
    | _layers({}, width=32, stem_pool=2)
    | {"crop": 0.0, "time_shift": 0.02}
    | {"branches": [{key: WAVE[key] for key in ("family", "view", "alignment")} | LITTLE_WAVE]},
    "power-and-first": POWER
    | _layers({"dilation": 2}, width=48)
    | {"branches": [{"family": "mlp", "blocks": [{"units": 64}], "view_rank": 1}]},
}
