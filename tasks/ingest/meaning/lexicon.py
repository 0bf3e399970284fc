"""From a header's words, in whatever language, to the ideas that they stand for."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from importlib.resources import files

LETTERS = {
    "p": "power",
    "w": "power",
    "e": "energy",
    "t": "temperature",
    "g": "irradiance",
    "i": "current",
    "v": "other",
    "u": "other",
    "q": "other",
}
"""What a formula's letter suggests, as in `P_avg` or `Tamb`."""
_SUBSCRIPTS = {"ac", "dc", "pv", "air", "module", "grid", "load", "battery", "output", "statistic"}
_SUBSCRIPTS |= {"total", "day", "tilted", "global", "diffuse", "limit", "inverter", "production"}
_SUBSCRIPTS |= {"string", "inside", "gen", "import", "export", "active", "estimate", "other"}
"""What may follow such a letter within a word."""
_LONGEST_PHRASE_WORDS = 4
_LEAST_PART_LETTERS = 3
_LEAST_STEM_LETTERS = 6
_LONGEST_WORD_LETTERS = 40
_FIRST_WIDE_CHARACTER = "\u1100"


@dataclass(frozen=True)
class Gloss:
    ideas: frozenset[str]
    letters: tuple[str, ...]
    unknown: tuple[str, ...]
    terms: tuple[str, ...]
    """Ideas, numbers, letters and unknown words, in the header's order."""


@lru_cache(maxsize=16384)
def words_of(text: str) -> str:
    """Lower-case words and numbers, without accents, one space apart."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", " ", text)
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"\d+|[^\W\d_]+", plain.casefold()))


_IDEAS = {
    words_of(word).replace(" ", ""): tuple(ideas.split())
    for ideas, words in tomllib.loads(
        files(__package__).joinpath("lexicon.toml").read_text(encoding="utf-8")
    ).items()
    for word in words.split()
}


@lru_cache(maxsize=16384)
def gloss(text: str) -> Gloss:
    pieces = list(_pieces(words_of(text).split()))
    terms = [term for piece in pieces for term in _IDEAS.get(piece, (piece,)) if term != "neutral"]
    strange = [piece for piece in pieces if piece not in _IDEAS and not piece.isdecimal()]
    letters = tuple(piece for piece in strange if len(piece) == 1 and piece.isascii())
    return Gloss(
        ideas=frozenset(idea for piece in pieces for idea in _IDEAS.get(piece, ())) - {"neutral"},
        letters=letters,
        unknown=tuple(piece for piece in strange if piece not in letters),
        terms=tuple(terms),
    )


def _pieces(words: list[str]) -> Iterator[str]:
    at = 0
    while at < len(words):
        sizes = range(min(_LONGEST_PHRASE_WORDS, len(words) - at), 0, -1)
        size = next((size for size in sizes if "".join(words[at : at + size]) in _IDEAS), 0)
        phrase = "".join(words[at : at + size])
        yield from [phrase] if size else _split(words[at])
        if _IDEAS.get(phrase) == ("phase",) and phrase[-1].isdigit():
            yield phrase[-1]
        at += size or 1


def _split(word: str) -> list[str]:
    """A compound's parts. What is left of it beside a long stem stays, if it is no mere ending."""
    if word.isdecimal() or len(word) > _LONGEST_WORD_LETTERS:
        return [word]
    if word[0] in LETTERS and word != "pair" and _SUBSCRIPTS & set(_IDEAS.get(word[1:], ())):
        return [word[0], word[1:]]
    if whole := _compound(word):
        return list(whole)
    for size in range(len(word) - 1, 0, -1):
        for start in range(len(word) - size + 1):
            stem = word[start : start + size]
            is_wide = stem[0] >= _FIRST_WIDE_CHARACTER
            if stem in _IDEAS and (is_wide or size >= _LEAST_STEM_LETTERS):
                before, after = (
                    ([rest] if rest in _IDEAS else _split(rest))
                    if rest in _IDEAS or len(rest) >= (1 if is_wide else _LEAST_PART_LETTERS)
                    else []
                    for rest in (word[:start], word[start + size :])
                )
                return [*before, stem, *after]
    return [word]


@lru_cache(maxsize=16384)
def _compound(word: str) -> tuple[str, ...]:
    """Known words that make up the whole, with the linking s of Germanic languages."""
    if word in _IDEAS:
        return (word,)
    for size in range(len(word) - 1, 1, -1):
        head, rest = word[:size], word[size:]
        tail = _compound(rest) or _compound(rest.removeprefix("s")) if head in _IDEAS else ()
        if tail and all(map(_may_be_a_part, (head, *tail))):
            return (head, *tail)
    return ()


def _may_be_a_part(word: str) -> bool:
    return len(word) >= _LEAST_PART_LETTERS or word in ("ac", "dc", "pv", "ol")
