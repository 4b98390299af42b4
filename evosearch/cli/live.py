"""The command that labels a signal as it arrives."""

import signal
import warnings
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from evosearch.cli.messages import logger
from evosearch.cli.models import REFERENCE_HELP, ModelOrBest, Reading
from evosearch.errors import InputError, InputWarning

STREAM_HELP = "The Lab Streaming Layer stream to read. [default: the only one]"
RECENTRE_HELP = "Follow the signal's drift without labels, over about this long."


def live(
    model: ModelOrBest,
    stream: Annotated[str | None, Option(metavar="NAME", help=STREAM_HELP)] = None,
    replay: Annotated[Path | None, Option(metavar="FILE", help="Play a recording instead.")] = None,
    speed: Annotated[float, Option(help="Of a replay; 0 is as fast as possible.")] = 1.0,
    out: Annotated[Path | None, Option(metavar="F.csv", help="Write the labels here.")] = None,
    outlet: Annotated[str | None, Option(metavar="NAME", help="Send them as a stream.")] = None,
    reject: Annotated[float, Option(metavar="P", help="Give no label below this.")] = 0.0,
    vote: Annotated[int, Option(metavar="N", help="Give the commonest of the last N labels.")] = 1,
    recentre: Annotated[float | None, Option(metavar="SECONDS", help=RECENTRE_HELP)] = None,
    subject: Annotated[str | None, Option(help="Align as this subject of the study.")] = None,
    reference: Annotated[list[str] | None, Option(metavar="FILE", help=REFERENCE_HELP)] = None,
    seconds: Annotated[float | None, Option(help="Stop after this much signal.")] = None,
    wait: Annotated[float, Option(help="Seconds to wait for a stream to appear or return.")] = 60,
    overrides: Reading = None,
) -> None:
    """Label a Lab Streaming Layer stream, or a replayed file, until Ctrl-C."""
    from evosearch.api.live import label_live

    if stream and replay:
        raise InputError("--stream and --replay both name the signal. Give one of them.")
    options = {"reject": reject, "vote": vote, "recentre": recentre, "subject": subject}
    rows = label_live(
        model,
        replay or stream,
        options | {"reference": reference or ()},
        overrides=overrides or (),
        out=out,
        outlet=outlet,
        seconds=seconds,
        wait=wait,
        speed=speed,
    )
    counts, before = Counter[str](), signal.signal(signal.SIGINT, signal.default_int_handler)
    with suppress(KeyboardInterrupt), warnings.catch_warnings(action="once", category=InputWarning):
        for start, label, chance in rows:
            counts[label or "(rejected)"] += 1
            if not (out or outlet):
                print(f"{start:9.3f} s  {chance:4.0%}  {label or '(rejected)'}", flush=True)
    signal.signal(signal.SIGINT, before)
    told = ", ".join(f"{n} {label}" for label, n in counts.most_common())
    logger.info("Labelled %d windows%s", counts.total(), f": {told}." if told else ".")
