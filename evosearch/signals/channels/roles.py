"""Tell from its name and its unit whether a channel is signal, a clock, a marker or the like."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import replace

from evosearch.signals.channels.units import factor, is_other_quantity
from evosearch.signals.names import key
from evosearch.signals.recording import Recording

_ROLES = {
    "time": r"(lsl|unix|elapsed|rel(ative)?|device|system|sample)?(time(stamps?)?|times|datetime)"
    r"(in)?(s|secs?|seconds|ms|us|μs|ns|min|minutes|utc|formatted)?|ts?|t(ms|us)|date|secs?"
    r"|seconds|ms|msec|millisec|microsec|millis(econds)?|micros(econds)?|minutes"
    r"|zeit|temps|tiempo|tempo|.*timeseries|time:[\d.]+hz",
    "label": r"labels?|class(es)?|target|gesture|restimulus|condition|state",
    "subject": r"(subject|participant|patient|user)(id)?",
    "session": r"session(id)?",
    "trigger": r"(trig(ger)?s?|trg|stim?|ttl)(channel|id|code)?\d*|status|(dig)?dtrig",
    "marker": r"(markers?|events?|stimulus|annotations?)(channel|id|code|value(int)?|hardware)?\d*"
    r"|elements",
    "other": r"|unnamed.*|(sample|packet|package|frame|row|seq(uence)?)s?(index|number|num|no|id"
    r"|count(er)?)?|index|idx|id|n|nr|#|count(er)?|trial(id)?|epoch|run|(re)?repetition"
    r"|(right|left)?aux.*|acc(el.*|[-.]?[xyz\d])?|gyr.*|mag(netometer.*|[xyz])|quat.*|orientation.*"
    r"|roll|pitch|yaw|battery.*|hsi.*|headbandon|notused.*|other.*|(digital|analog)channel.*"
    r"|interpolated|validation.*|(eeg\.?)?(cq|eq|pm|pow|mot)[._].*|temperature|impedance.*"
    r"|marker(index|type)|event(date|duration)|nseq|subframe",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
REASONS = {
    "time": "it holds times",
    "label": "it holds labels",
    "subject": "it names subjects",
    "session": "it names sessions",
    "trigger": "it is a trigger channel",
    "marker": "it holds markers",
    "other": "it is a counter, a flag or another sensor",
}
BESIDE_BRAIN = "it is EOG, ECG or EMG beside signals of the brain"
_UNIT = re.compile(r"(.+?)(?:\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]|[ _/]([mnuµμ]V|[mnuµμ]?s|min))")

# These are looked for among the words of a name, as in `Sensor 1: ACC X`.
_SENSOR = re.compile(
    r"\b(acc[xyz]?|accel\w*|gyro\w*|magnetometer|imu|pulse|pleth|ppg|bvp|hr|heart ?rate|s[pa]o|gsr"
    r"|eda|resp|respiration|airflow|snore|position|force|torque|angle|pressure|temperature|cq"
    r"|quality|impedance|battery|rssi|valid|flags?|counter|sync|marker|trigger|photodiode|digital)\b"
)
_SLEEP_SENSOR = re.compile(
    r"\b(thor|thorax|chest|abdo?|abdomen|flow|nasal|light|sound|pos|photic|ibi|bursts|suppr|dc"
    r"|(et)?co|therm\w*|cannula|cpap|effort|mark)\b"
)
_OTHER_NAME = re.compile(
    r"(dig|ref_eeg|resp|temp|sao2|spo2|gsr|misc|chpi|edf annot)(\b|\d)|\$[a-z]\d$", re.IGNORECASE
)
# What clinical systems write around a lead's own name, as in `POL EKG1` and `EEG C3-Ref`.
_AROUND = re.compile(r"^(eeg|pol)[ _](?=\S)|(?<=\S)-(ref|le|avg?)$", re.IGNORECASE)
_BODY = re.compile(r"[hvlri]?eog|e[ck]g|emg|exg\d", re.IGNORECASE)
_EYE_OR_HEART = re.compile(r"\b([hvlrib]{0,2}eog[a-z]{0,5}|[hv]eo[lrud]?|[lr]?e[ck]g[a-z]{0,3})\b")
# Whole names only, since depth electrodes are called LOC1, LOC2 and so on.
_EYE_PLACE = re.compile(
    r"([lr]oc|luc|rlc)([-:/ ]\w+)?|e[12][-:](m[12]|a[12]|fpz)|io[12]?", re.IGNORECASE
)
_MUSCLE = re.compile(
    r"\b([a-z]?emg[a-z]?|[lrc]?chin[lrz]?|(sub)?mental\w*|[lr]?leg[lr]?|tib\w*|[lr]at)\b"
)
_ELECTRODE = re.compile(r"(fp|af|f|ft|fc|t|c|tp|cp|p|po|o)(z|\d\d?)(-\w+)?")
_BRAIN_TYPES = ("eeg", "mag", "grad", "seeg", "ecog", "dbs", "csd", "hbo", "hbr", "fnirs")
_BODY_TYPES = ("emg", "ecg", "eog")


def without_unit(name: str) -> tuple[str, str]:
    """Split a heading such as `C3 (µV)` into the name and the unit."""
    match = _UNIT.fullmatch(unicodedata.normalize("NFKC", name))
    return (match[1], match[2] or match[3] or "") if match else (name, "")


def role_of(name: str) -> str:
    """Return "signal", or the key of `REASONS` that a name belongs to."""
    bare, unit = without_unit(name)
    plain = key(_AROUND.sub("", bare))
    if plain == "x" and unit in ("s", "ms"):  # as Delsys heads its clocks
        return "time"
    return next((role for role, known in _PATTERNS.items() if known.fullmatch(plain)), "signal")


def is_scalp_electrode(name: str) -> bool:
    """Tell whether a name is a place of the 10-10 system, or says that it is EEG."""
    says_so = name.casefold().startswith("eeg") and not is_body_signal(name)
    return says_so or bool(_ELECTRODE.fullmatch(key(_AROUND.sub("", name))))


def is_body_signal(name: str) -> bool:
    """Tell whether a name is that of an EOG, ECG or EMG channel."""
    return bool(_BODY.match(_AROUND.sub("", name))) or _is_eye_or_heart(name)


def left_out_by_name(
    names: Sequence[str], kinds: Sequence[str] | None = None, bad: Collection[str] = ()
) -> dict[str, str]:
    """Give the reason for each channel that its name or its type shows not to be signal.

    `kinds` are MNE's types, which for most formats are EEG throughout. EOG, ECG and EMG are signal
    only in a file that has nothing from the brain.
    """
    kind_of = dict(zip(names, kinds or ["eeg"] * len(names), strict=True))
    reasons = dict.fromkeys(bad, "it is marked bad")
    for name in names:
        is_other = _OTHER_NAME.match(_AROUND.sub("", name))
        if reason := REASONS.get(role_of(name), REASONS["other"] if is_other else ""):
            reasons[name] = reason
    good = [name for name in names if name not in reasons]
    scalp = {name for name in good if is_scalp_electrode(name)}
    leads = {n for n in good if is_body_signal(n) or (scalp and _MUSCLE.search(_words(n)))}
    typed = {name for name in good if kind_of[name].startswith(_BRAIN_TYPES)}
    body = typed | {name for name in good if kind_of[name] in _BODY_TYPES}
    untyped = {name for name in good if kind_of[name] == "misc"}
    chosen = (typed - leads) or body or (untyped - leads if scalp - leads else untyped)
    for name in good:
        if name not in chosen and (chosen or kind_of[name] == "stim"):
            is_lead = name in body or name in leads
            reasons[name] = BESIDE_BRAIN if is_lead else f"its type is {kind_of[name]}"
    return {name: reasons[name] for name in names if name in reasons}


def without_other_sensors(recording: Recording) -> Recording:
    """Leave out the channels whose unit or name shows them to be no voltage or field.

    Leads of the eyes and the heart are left out beside EEG, whatever the format.
    A recording that has nothing else keeps them, since they are then what the study is about.
    """
    if recording.tabular:
        return recording
    electrodes = sum(map(is_scalp_electrode, recording.signal_channels))
    units = recording.units or ("",) * len(recording.channels)
    found = {
        name: reason
        for name, unit in zip(recording.channels, units, strict=True)
        if (reason := _other_sensor(name, unit, electrodes > 0))
    }
    if electrodes > 1:  # a single name such as T1 or P1 may be another sensor's
        found |= dict.fromkeys(filter(_is_eye_or_heart, recording.channels), BESIDE_BRAIN)
    if found.keys() >= set(recording.signal_channels):
        return recording
    return replace(recording, left_out=found | {**recording.left_out})


def _words(name: str) -> str:
    return " ".join(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", name).casefold()))


def _is_eye_or_heart(name: str) -> bool:
    bare = _AROUND.sub("", without_unit(name)[0])
    return bool(_EYE_OR_HEART.search(_words(bare)) or _EYE_PLACE.fullmatch(bare))


def _other_sensor(name: str, unit: str, has_eeg: bool) -> str:
    if is_other_quantity(unit):
        return f"its unit, {unit}, is not a voltage or a field"
    words = _words(name)
    if re.search(r"\bs?(emg|e[ck]g)\b", words) and not re.search(r"\b(acc|gyro)", words):
        return ""
    # Beside EEG, a belt or a pulse is often stored in volts. Elsewhere a voltage is believed.
    is_sensor = _SENSOR.search(words) and (has_eeg or not factor(unit))
    if is_sensor or (has_eeg and _SLEEP_SENSOR.search(words)):
        return "its name is that of another sensor or a flag"
    return ""
