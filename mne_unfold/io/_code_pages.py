"""Which code page a text is in, from how likely its words are in each.

Detectors made for documents fail on the few words of an event table. Here each reading
gets a cost, a rough -log(probability) of its words, from what letters a language has,
how common they are, and how words are shaped.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise

from .._utils import listing, option
from ._table_kind import TableKind

# The letters beyond ASCII of each language, roughly from the commonest to the rarest.
_WESTERN = "üäößé éèàêçôîùâûœïë óáíéñúü ãçáéíóêõúâàô äöåé æøåé àèòùìé ëéïóèö áðíóþéúæöý"
_ALPHABETS = {
    "cp1252": _WESTERN,
    "mac_roman": _WESTERN,  # Excel's "CSV (Macintosh)"
    "cp850": _WESTERN,  # and its "CSV (MS-DOS)"
    "cp1250": "łężąóśćńź íáěýžřčéšůúňťď áíýčžéšúľťóôňä áéöóőíüúű čšžćđ ăţşîâ",
    "cp1254": "ıüşçğöâ",
    "cp1257": "šėųįžąūčę āēīšūņļžķģč äõüöšž",
    "cp1251": "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфъё оаниівтрекслудмпязьбгчйхцжюїшєщфґ "
    "аоеитнрсвлкдпмзяъубгчжцйщшхфю",
    "cp1253": "αοτεινρσπκμυηλςίόάέγδήωχύθφώβξζψϊϋΐ",
    "cp1255": "יוהלמתארבשנעםדקחפכסןצגטזךףץ",
    "cp1256": "اليمونرتةبدعفسهقكحأجصطخشإضزذثغىئءظآؤ ایردنهومتبسلکشزفگعخقجآپحصطچضظغذثژ",
    "cp874": "านรอก่เง้มยลวดัีทสติะปบคหแพขจไชใืู็ุำโ์ถผึซศธณษญภฟฉฐฝๆ๊ฎฤฮฏฑฒ๋ฆฬฌฯ",
}
_LATIN = ("cp1252", "mac_roman", "cp850", "cp1250", "cp1254", "cp1257")
# Each of these sets puts its few thousand everyday characters in one range of codes.
_EVERYDAY = {
    "cp932": (0x889F, 0x9872, 2965),
    "gb18030": (0xB0A1, 0xD7F9, 3755),
    "cp950": (0xA440, 0xC67E, 5401),
    "cp949": (0xB0A1, 0xC8FE, 2350),
}
# The three parts of a Korean syllable, likewise from the commonest; "-" is no final.
_JAMO = (
    "ᄋᄀᄉᄌᄃᄅᄒᄂᄆᄇᄎᄐᄑᄏᄁᄄᄊᄍᄈ",
    "ᅡᅵᅳᅥᅩᅮᅧᅢᅦᅪᅴᅭᅬᅲᅣᅯᅱᅨᅫᅰᅤ",
    "-ᆫᆯᆼᆨᆷᆸᆻᆺ",
)
_SIGNS = (
    "\xa0°µ€£¥§©®™±×÷‰†¬¶²³½¼¾ºª–—‘’‚“”„«»…•·´¿¡"
    "№،؛؟、。，．：；！？（）「」『』・\u3000"
)
_INSIDE_WORDS = "\xa0–—’´·×µ…º"
# What speaks against a page before any word is seen.
_PRIOR = {"cp1252": 0, "mac_roman": 5, "cp850": 6, "cp1257": 4, "cp874": 4}
_OTHER_PRIOR = 3
_ASCII, _SIGN, _FOREIGN, _ODD = 3.0, 6.0, 9.0, 14.0  # costs of a character
_MISSHAPEN = 5.0  # of two that seldom follow each other
_MARGIN = 2.3  # by which the best reading must lead: odds of ten to one
_WORST = 8.5  # per byte beyond ASCII, in any language
_ENOUGH = 200  # words

Costs = Callable[[str], float]


def guess_code_page(content: bytes, kind: TableKind) -> str:
    """Return the code page that gives plausible words, or refuse to guess."""
    found = (w for w in re.split(rb"[\s,;\"]+", content) if not w.isascii())
    words = list(dict.fromkeys(found))[:_ENOUGH]
    readings = []
    for page in *_ALPHABETS, *_EVERYDAY:
        try:
            content.decode(page)
            text = [word.decode(page) for word in words]
        except UnicodeDecodeError:
            continue
        joined = f" {' '.join(text)} "
        cost = min(sum(map(costs, joined)) for costs in _languages(page))
        cost += _shape_cost(joined, page) + _PRIOR.get(page, _OTHER_PRIOR)
        readings.append((cost, page, text))
    readings.sort()
    cost, page, text = readings[0]  # the pages of Mac and DOS decode any byte
    rivals = [reading for reading in readings if reading[2] != text]
    # Western text has the benefit of the doubt: its letters exist in most other pages.
    leads = page == "cp1252" or rivals[0][0] - cost >= _MARGIN
    if leads and cost - _PRIOR.get(page, _OTHER_PRIOR) <= _highest_cost(words):
        return page
    shown = f"{listing(text, 3)} with " + option("encoding", page)
    for _, page, text in rivals[:2]:
        shown += f"; {listing(text, 3)} with " + option("encoding", page)
    advice = "Pass the right " + option("encoding") + ", or save the file in UTF-8."
    raise ValueError(
        "It does not state its encoding, and its words do not tell. They read "
        + shown
        + ". "
        + kind.advice(advice, begins_sentence=True)
    )


def _highest_cost(words: list[bytes]) -> float:
    """Return the cost above which a reading is in no language."""
    joined = b" %b " % b" ".join(words)
    return _MISSHAPEN + sum(_WORST if byte > 127 else _ASCII for byte in joined)


def _languages(page: str) -> Iterator[Costs]:
    if page in _EVERYDAY:
        yield lambda char: _east_asian_cost(char, page)
    for alphabet in _ALPHABETS.get(page, "").split():
        yield _alphabet_costs(alphabet, page in _LATIN)


@cache
def _alphabet_costs(alphabet: str, is_latin: bool) -> Costs:
    # Accented letters share a word with the plain ones; other scripts fill it.
    costs = (
        _ranked(alphabet, 0.25, 2.3)
        if is_latin
        else _ranked(alphabet, 3.5 / len(alphabet))
    )

    def cost(char: str) -> float:
        if char.isascii() or char in _SIGNS:
            return _ASCII if char.isascii() or char in "°µ" else _SIGN
        lower = "ı" if char == "İ" else char.lower()
        unlisted = _FOREIGN if _is_letter(char) else _ODD
        capital = 0 if lower == char else 1
        return costs.get(lower, unlisted) + capital

    return cost


@cache
def _ranked(letters: str, step: float, extra: float = 0) -> dict[str, float]:
    """Return costs for probabilities that fall geometrically with the rank."""
    total = sum(math.exp(-step * rank) for rank in range(len(letters)))
    return {c: extra + math.log(total) + step * rank for rank, c in enumerate(letters)}


def _east_asian_cost(char: str, page: str) -> float:
    if char.isascii() or char in _SIGNS:
        return _ASCII if char.isascii() else _SIGN
    first, last, count = _EVERYDAY[page]
    code = char.encode(page, "replace")
    if unicodedata.category(char)[0] == "C":  # unassigned, or for private use
        return 2 * _ODD
    if page == "cp932" and "ぁ" <= char <= "ー":  # kana
        return 5.0
    if "０" <= char <= "ｚ":
        return _FOREIGN
    # Only the extensions of GB and KS, with rare characters, have low second bytes.
    is_extension = page in ("gb18030", "cp949") and code[-1] < 0xA1
    if is_extension or not first <= int.from_bytes(code, "big") <= last:
        return _ODD if len(code) == 2 else _FOREIGN
    if page != "cp949":
        return math.log(count)
    parts = unicodedata.normalize("NFD", char).ljust(3, "-")
    return sum(
        _ranked(letters, step).get(part, 7.0)
        for letters, step, part in zip(_JAMO, (0.17, 0.24, 0.55), parts, strict=True)
    )


def _is_letter(char: str) -> bool:
    return unicodedata.category(char)[0] in "LM"  # Thai writes vowels as marks


def _shape_cost(text: str, page: str) -> float:
    """Count what words seldom do, whatever the language."""
    is_latin, count = page in _LATIN, 0.0
    for a, b in pairwise(text):
        if a.isascii() and b.isascii():
            continue
        if _is_letter(a) and _is_letter(b):
            count += a.islower() and b.isupper()
            count += a in "ךםןףץςةىìù"  # letters that end a word
            if a.isascii() or b.isascii():
                count += not is_latin  # two scripts in one word
            else:
                count += 0.25 * is_latin
    for a, b, c in zip(text, text[1:], text[2:], strict=False):
        if b in _SIGNS and page not in _EVERYDAY:
            count += a.isalpha() and c.isalpha() and b not in _INSIDE_WORDS
            count += b in "²³" and a.isalpha() and a not in "msRx"
        count += (
            a.isupper() and b.isupper() and c.islower() and not (a + b + c).isascii()
        )
        # These letters never end a word.
        count += b in "כמנפצσ" and a.isalpha() and not c.isalpha()
    return _MISSHAPEN * count
