"""The `live` command: from a stream or a replayed file to labels, as they come."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from evosearch.api.messages import logger, warn
from evosearch.api.model import Model
from evosearch.api.outputs import check_table
from evosearch.errors import InputError
from evosearch.export.model_folder import ModelFolder
from evosearch.export.reading import settings_for
from evosearch.live.lsl import Inlet, open_outlet
from evosearch.live.replay import Replay
from evosearch.runs.tables import table_line
from evosearch.signals.channels.units import factor


def label_live(
    path: Path,
    source: Path | str | None,
    options: dict[str, Any],
    *,
    overrides: Sequence[str],
    out: Path | None,
    outlet: str | None,
    seconds: float | None,
    wait: float,
    speed: float,
) -> Iterator[tuple[float, str, float]]:
    """Yield each window's start, label and highest probability, once they are written.

    `source` is a file to replay, or a stream's name. `options` are those of `Model.stream`.
    """
    model, own = Model(path, best=True), ModelFolder.open(path, True).description.preprocessing
    settings = settings_for(own, overrides)
    model.stream(**options)  # refuses a model or an option before anything is waited for
    if out:
        files = [source] if isinstance(source, Path) else []
        check_table(out, "start,label,", "predictions", files, options["reference"])
    chosen = any(key.removeprefix("target.").startswith("channels") for key in overrides)
    signal: Replay | Inlet = (
        Replay(source, settings, speed)
        if isinstance(source, Path)
        else Inlet(source, settings, chosen, wait, logger.info)
    )
    if isinstance(signal, Replay):
        warn(signal.notes)
    stream = model.stream(rate=signal.rate, **options)
    send, passed = open_outlet(outlet) if outlet else None, 0
    gain = _gain(settings.unit) / _gain(own.reading.unit)
    with ExitStack() as stack:
        write = _table(out, stack) if out else lambda cells: None
        write(stream.push([[]] * len(own.channels)).columns)
        for lost, samples in signal:
            stream.skip(lost)
            for start, label, *chances in stream.push(gain * samples).to_numpy(object):
                label = str(label)
                write([start, label, *chances])
                if send:
                    send(label)
                yield start, label, max(chances)
            passed += lost + samples.shape[1]
            if seconds is not None and passed >= seconds * signal.rate:
                return


def _gain(unit: str | None) -> float:
    return factor(unit or "") or 1.0


def _table(out: Path, stack: ExitStack) -> Callable[[Any], Any]:
    """Open a table to which each row is written at once, so that a kill loses none."""
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        file = stack.enter_context(out.open("w", 1, "utf-8", newline=""))
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror}. Choose another --out.") from None
    return lambda cells: file.write(table_line(cells))
