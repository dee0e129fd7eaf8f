"""The words in bone names, also where they run together or are in another language."""

import re
from collections import Counter
from collections.abc import Sequence

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_TRANSLATED = {
    "head": ("kopf", "tete", "cabeza", "cabeca", "testa", "atama", "golova"),
    "neck": ("hals", "cou", "cuello", "pescoco", "collo", "kubi"),
    "tail": ("schwanz", "queue", "cola", "cauda", "coda", "shippo", "hvost"),
}
_ENGLISH = {foreign: word for word, others in _TRANSLATED.items() for foreign in others}
_KNOWN = (
    "head skull neck jaw nose beak tail ear horn wing arm hand leg foot paw hoof toe thigh shin spine body bone "
    "front fore back hind rear left right upper lower up low mid end tip base top ik fk"
)
_PART = re.compile("|".join(sorted(_KNOWN.split(), key=len, reverse=True)))
_TELLING = re.compile("head|skull|neck|tail|front|hind")  # seldom a part of another word
_MISLEADING = ("detail", "ponytail", "pigtail", "coattail", "forehead", "necklace", "necktie", "behind")
_NEARLY_ALL = 0.8  # of the names; roots and targets often lack the prefix


def name_words(names: Sequence[str]) -> list[list[str]]:
    """Each name's words in lower case: `cathead.L` gives cathead, head and l."""
    split = [[word.lower() for word in _WORD.findall(name)] for name in names]
    prefix = _shared_prefix([words[0] for words in split if words])
    return [[part for word in words for part in (word, *_parts(word.removeprefix(prefix)))] for words in split]


def _parts(word: str) -> list[str]:
    if word in _ENGLISH:
        return [_ENGLISH[word]]
    if any(other in word for other in _MISLEADING):
        return []
    parts = _PART.findall(word)
    # Short words count only where nothing else is left over, or a bear would have an ear for a name.
    return parts if "".join(parts) == word else _TELLING.findall(word)


def _shared_prefix(words: list[str]) -> str:
    """The longest start, such as the animal's name, that nearly all words have and go on from."""
    counts = Counter(word[:length] for word in words for length in range(2, len(word)))
    return max((start for start, count in counts.items() if count > _NEARLY_ALL * len(words)), key=len, default="")
