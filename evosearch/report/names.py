"""What the report calls networks, baselines and metrics."""

SCRATCH, TRANSFER = "target_scratch", "source_to_target"
STARTS = {TRANSFER: "After transfer", SCRATCH: "From scratch"}
NETWORKS = {
    TRANSFER: "Target, after transfer",
    SCRATCH: "Target, from scratch",
    "target_to_source": "Source, after transfer",
    "source_scratch": "Source, from scratch",
}
ENSEMBLES = {
    "ensemble": "Ensemble",
    "without_source": "Best without the source",
    "screen_ensemble": "Ensemble of the screen alone",
}
METRICS = {"accuracy": "Accuracy", "balanced_accuracy": "Balanced accuracy"}
_BASELINES = {
    "majority": "Commonest class",
    "covariance_lda": "Covariance + LDA",
    "hudgins_lda": "Hudgins' features + LDA",
    "tangent_logistic": "Tangent space + logistic",
    "xdawn_logistic": "xDAWN + logistic",
    "feature_logistic": "Features + logistic",
    "waveform_logistic": "Waveform + logistic",
}


def model_name(name: str) -> str:
    """Name a baseline or an ensemble."""
    if name in ENSEMBLES:
        return ENSEMBLES[name]
    plain = name.removeprefix("pooled_")
    title = _BASELINES.get(plain, plain.replace("_", " ").capitalize())
    return title if plain == name else f"{title}, pooled"
