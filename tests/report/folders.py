"""Run folders made up of known numbers, so that the report is tested without training."""

import json

import numpy as np

from evosearch.runs import RunFolder, write_file, write_json, write_table
from evosearch.study import study_from_dict, study_to_toml

EPOCHS, POPULATION = 16, 4
SCRATCH, TRANSFER = "target_scratch", "source_to_target"
TEST = {"source_scratch": 0.91, SCRATCH: 0.62, TRANSFER: 0.74, "target_to_source": 0.88}
MOMENTS = {"before": -0.3, "first_epoch": -0.1, "last": -0.01, "best": 0}
VERDICT = "Transfer helped: +12.0 points of accuracy (95 % interval +4.0 to +20.0)."
GENOME = {
    "family": "mlp",
    "options": {},
    "blocks": [{"units": 64}, {"units": 32}],
    "view": "band-power",
    "band": "8-32",
    "alignment": "euclidean",
    "plan": {"dense1": "frozen", "dense2": "tuned", "head": "reset"},
}


def begun(path, *overrides, classes=("left", "right"), subjects=("s1", "s2", "s3"), **about):
    """A run that has read its data, and no more."""
    folder = RunFolder(path)
    domains = {"source": {"files": "a/*.csv"}, "target": {"files": "b/*.csv"}}
    settings = [f"training.epochs={EPOCHS}", f"search.population={POPULATION}", *overrides]
    write_file(folder.study, study_to_toml(study_from_dict(domains, path, settings)))
    data = {"channels": ["C3", "C4"], "rate": 160, "samples": 320, "classes": classes}
    data |= {"subjects": subjects, "windows": 1200, "training_windows": 900, "test_windows": 300}
    known = {"searches": True, "genomes": [], "simulated": False}
    write_json(folder.identity, known | {"data": dict.fromkeys(domains, data)} | about)
    start = {"time": "2030-01-02T03:04:05+00:00", "versions": {"torch": "9.9"}, "planned": 32}
    note(folder, "start", **start, warnings=["Channel C4 is flat."])
    return folder


def note(folder, kind, **fields):
    with folder.journal.open("a") as file:
        file.write(json.dumps({"event": kind, "elapsed": 1.0, **fields}) + "\n")


def entry(name, source, target, parameters=5000):
    accuracies = {"source_accuracy": source, "target_accuracy": target}
    about = {"id": name, "genome": GENOME, "parameters": parameters}
    return about | accuracies | {"fitness": source and (source + target) / 2}


def searching(folder, more=0, failure="the loss diverged"):
    """One generation: two genomes on the front, a short trial and a failure. Then `more`."""
    first, second = entry("aaa", 0.8, 0.7), entry("bbb", 0.9, 0.5)
    tried = [(first, EPOCHS), (second, EPOCHS), (entry("ccc", 0.95, 0.9), 2)]
    tried.append((entry("ddd", None, None), 2))
    rng = np.random.default_rng(0)
    for i in range(more):
        source, target = rng.beta(6, 2, 2) * (0.8, 0.7)
        size = int(10 ** rng.uniform(3, 6))
        tried.append((entry(f"g{i}", source, target, size), 2 if i % 4 else EPOCHS))
    for i, (genome, epochs) in enumerate(tried):
        about = {"generation": i // POPULATION + 1}
        failed = None if genome["fitness"] else failure
        note(folder, "evaluation", **genome, **about, epochs=epochs, failure=failed)
        if (i + 1) % POPULATION == 0:
            note(folder, "generation", **about, best=first, front=["aaa", "bbb"], hypervolume=0.61)
    return folder


def searched(folder, more=0, **summary):
    """Fresh seeds have lowered both finalists' scores."""
    finalists = [entry("aaa", 0.78, 0.66), entry("bbb", 0.89, 0.47)]
    blocks = [
        {"name": name, "mode": mode, "layers": ["Linear"], "shape": [7], "parameters": 1234}
        for name, mode in GENOME["plan"].items()
    ]
    found = {"best": finalists[0], "front": finalists, "finalists": finalists, "blocks": blocks}
    write_json(searching(folder, more).summary, {"evaluations": 4 + more} | found | summary)
    return folder


def scores(accuracy):
    """Balanced accuracy is 5 points lower, and intervals reach 4 points either way."""
    plain = {"accuracy": accuracy, "low": accuracy - 0.04, "high": accuracy + 0.04}
    return plain | {f"balanced_{key}": value - 0.05 for key, value in plain.items()}


def finished(folder, more=0, baseline=0.66):
    target = json.loads(folder.identity.read_text(encoding="utf-8"))["data"]["target"]
    for name, rows in _tables(target["classes"], target["subjects"]).items():
        write_table(folder.table(name), rows)
    chance = {"accuracy": 1 / len(target["classes"])}
    model = {"id": "aaa", "transferred": True, "epochs": 9, "parameters": 5000, "bytes": 20480}
    return searched(
        folder,
        more,
        verdict=VERDICT,
        transfer={"effect": "helped"},
        test={network: scores(accuracy) for network, accuracy in TEST.items()},
        baselines={"chance": chance, "majority": scores(0.5), "covariance_lda": scores(baseline)},
        intervals={
            "source": {"unit": "recording", "groups": 12},
            "target": {"unit": "subject", "groups": 3},
        },
        model=model | {"latency_ms": 0.012} | scores(0.77),
    )


def _tables(classes, subjects):
    gains = dict(zip(subjects, np.linspace(0.2, -0.1, len(subjects)), strict=True))
    on_target = [(network, label) for network in (SCRATCH, TRANSFER) for label in classes]
    return {
        "benchmark": (
            {"id": name, "network": network, "moment": moment} | scores(best + shift + own)
            for name, own in (("aaa", 0), ("bbb", 0.02))
            for network, best in TEST.items()
            for moment, shift in MOMENTS.items()
        ),
        "curves": (
            {"network": network, "epoch": epoch, "validation": best - 0.2 + epoch / 20}
            | {"validation_sd": 0.02, "train_loss": 1 / epoch if epoch else None}
            | {"test": None if epoch == 3 else best - 0.3 + epoch / 20}
            for network, best in TEST.items()
            for epoch in range(5)
        ),
        "subjects": (
            {"network": network, "subject": name, "windows": 100, "accuracy": 0.6 + share * gain}
            for network, share in ((SCRATCH, 0), (TRANSFER, 1), ("covariance_lda", -1))
            for name, gain in gains.items()
        ),
        "confusion": (
            {"network": network, "label": label, "predicted": said}
            | {"count": 30 * (said == label) + 10 * (said == classes[0] and network == TRANSFER)}
            for network, label in on_target
            for said in classes
        ),
        "classes": (
            {"network": network, "label": label, "precision": 0.8, "sensitivity": 0.6}
            | {"f_score": TEST[network]}
            for network, label in on_target
        ),
        "roc": (
            {"network": network, "label": label, "false_positive_rate": x}
            | {"true_positive_rate": x ** (1 - TEST[network]), "area": TEST[network] + 0.1}
            for network, label in on_target
            for x in np.linspace(0, 1, 11)
        ),
    }


def ablated(folder, genome="aaa"):
    """With a tenth of the data 'all' fails. 'none' is always best on the test set alone."""
    plans = [
        ("from scratch", 0.55, 0.003, 0.0),
        ("all", 0.68, 0.4, 0.03),
        ("only head", 0.7, None, 0.05),
        ("none", 0.6, 0.02, 0.12),
    ]
    rows = [
        {"amount": amount, "plan": plan, "also": "", "parameters": 99, "validation": validation}
        | {"p_value": p, **scores(0.6 + gain)}
        | {"gain": gain, "gain_low": gain - 0.04, "gain_high": gain + 0.04}
        for amount in (0.1, 1.0)
        for plan, validation, p, gain in plans
        if (amount, plan) != (0.1, "all")
    ]
    write_table(folder.table("ablation"), rows)
    advice = [
        {"amount": 0.1, "plan": "only head", "ties": [], "sentence": "With little, the head."},
        {"amount": 1.0, "plan": "only head", "ties": ["all"], "sentence": "With all, the head."},
    ]
    about = {"id": genome, "genome": GENOME, "recommendations": advice}
    write_json(folder.path / "ablation.json", about)
    return folder


HOSTILE = (
    "<script>document.title='owned'</script>",
    "<img src=missing.png>",
    "$\\frac{1}{$ 5",
    "=SUM(A1:A9)",
    "{{ 7 * 7 }}",
    "__import__('os')",
    "</svg>&amp; --> ]]>",
    "bell\x07",
    "расслаблен",
    "左手",
    "يمين",
    "007",
    *(f"a very long name of a gesture {i} that differs only in its middle" for i in range(4)),
)


def crowded(path, more):
    """16 classes and 17 subjects, with names that are long or look like code."""
    folder = begun(path, classes=HOSTILE, subjects=(*HOSTILE, "x" * 200), simulated=True)
    note(folder, "notice", message=HOSTILE[0])
    return ablated(finished(folder, more))
