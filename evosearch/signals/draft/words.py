"""The words in the names of files and events that are evidence of what they stand for."""

import re
from collections.abc import Sequence

_ANNOUNCING = {
    "subject": "subjects?|subj|sub|participant|patient|person|user|volunteer|wearer|speaker|[sp]",
    "session": "session|sess|ses|day|visit|night",
    "run": "run|block|round",
    "repetition": "repetition|rep|trial|take|cycle|r",
    "label": "label|classe?|gesture|movement|motion|activity|task|cond(ition)?",
}
_CLASSES = re.compile(
    r"rest(ing)?|relax(ed)?|neutral|idle|baseline|move|fist|open|closed?|point|pinch|grasp|grip"
    r"|flex(ion)?|exten(d|sion)|pronation|supination|rock|paper|scissors|up|down|left|right|feet"
    r"|foot|tongue|concentrating|focus(ed)?|blink|yes|no|(non)?target|standard|deviant|happy|sad"
    r"|stress|calm|walk(ing)?|wake|awake|asleep|seizure|(inter|pre)?ictal|(ab)?normal"
)
_KINDS_OF_PEOPLE = re.compile("healthy|controls?|patients?|amputees?")
_BIOSIGNALS = re.compile("s?emg|i?eeg|meg|e[ck]g|eog|ecog|f?nirs|psg")
_OTHER_SENSORS = re.compile(
    r"imu|acc|accel(erometer|eration)?|gyro?|gyroscope|mag|magnetometer|orientation(euler)?|quat"
    r"|quaternions?|glove|kinematics|angles|mocap|hypnogram|sleepscoring|annotations?|events"
)
SPLITS = {"train", "training", "test", "testing", "val", "valid", "validation"}
SIDES = {"left", "right"}  # these name an arm as often as a class


def words_of(name: str) -> list[str]:
    """List the runs of letters in a name, in lower case."""
    return re.findall(r"[^\W\d_]+", name.casefold())


def announced(word: str, values: Sequence[str]) -> str:
    """Tell what a word before these values says they are. An initial counts before numbers only."""
    if len(word) == 1 and (not all(v[:1].isdecimal() for v in values) or {*values} == {"300"}):
        return ""
    return next((f for f, known in _ANNOUNCING.items() if re.fullmatch(known, word, re.I)), "")


def is_class_word(name: str) -> bool:
    """Tell whether a name holds a word by which classes commonly go."""
    return any(map(_CLASSES.fullmatch, words_of(name)))


def is_kind_of_people(name: str) -> bool:
    """Tell whether a name is that of a group of people, such as patients."""
    return any(map(_KINDS_OF_PEOPLE.fullmatch, words_of(name)))


def sensor_of(path: str) -> str:
    """Find the last word of a path that names a kind of signal, as in s1-fist-emg.csv."""
    words = reversed(words_of(path.rpartition(".")[0]))
    return next((w for w in words if _BIOSIGNALS.fullmatch(w) or _OTHER_SENSORS.fullmatch(w)), "")


def is_other_sensor(word: str) -> bool:
    """Tell whether the word from `sensor_of` names what only goes with a biosignal."""
    return bool(_OTHER_SENSORS.fullmatch(word))
