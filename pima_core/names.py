"""When two spellings of a heading or a name mean the same."""

import re
import unicodedata

_UNIT = re.compile(r"(?<=\S)\s*[(\[]mw[)\]]\s*$")
_PUNCTUATION = re.compile(r"[\W_]+")
_SPACE_BESIDE_A_LETTER = re.compile(r"(?<!\d) | (?!\d)")


def name_key(text: str) -> str:
    """A name without its case, spaces, punctuation and "(MW)": `Gen 17 (MW)` is `gen_17`, but `1-1` is not `11`."""
    plain = _UNIT.sub("", " ".join(unicodedata.normalize("NFKC", text).casefold().split()))
    return _SPACE_BESIDE_A_LETTER.sub("", _PUNCTUATION.sub(" ", plain)) or plain


def typed_key(text: str) -> str:
    """A label in lower case and plain letters, without a closing full stop. Other punctuation tells labels apart."""
    return " ".join(unicodedata.normalize("NFKC", text).lower().split()).removesuffix(".")
