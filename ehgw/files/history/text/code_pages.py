"""Guesses the code page of text that is not Unicode, from its few words."""

import codecs
import re

WESTERN = "cp1252"
# Where several fit equally, the first wins.
_OTHERS = "cp1250 cp1251 cp932 cp949 gb18030 cp950 cp1253 cp1254 cp1255 cp1256 cp874 cp850 koi8_r cp866"
_WESTERN_LETTERS = "àáâãäåæçèéêëìíîïñòóôõöøùúûüÿßœ"
_LETTER = f"[{_WESTERN_LETTERS}{_WESTERN_LETTERS.upper()}]"
_WESTERN_SIGNS = re.compile(r"[°ºªµ±×·€©®™‰–—‘’“”„«»…\xa0]|(?<=m)[²³]|(?<=[oO])²|£(?![A-Za-z])")
_UNLIKE_WESTERN = re.compile(
    rf"(?!{_LETTER})[^\x00-\x7f]|{_LETTER}{{3}}|(?<![A-Za-z]){_LETTER}{{2}}(?![A-Za-z])"
)
# What the text of one code page turns into when it is read with another.
_GARBLED = re.compile(
    r"[\uff61-\uff9f\ue000-\uf8ff]|[а-я][А-Я]|[α-ω][Α-Ω]|[£³¹¥¯¿](?=[a-z])|[가-힣][一-龥]|[一-龥][가-힣]"
)
_REPEATS = 8  # charset-normalizer wants a paragraph


def guess_code_page(text: bytes) -> str:
    """Windows-1252 where that gives Western words and units; otherwise what charset-normalizer finds."""
    if not _UNLIKE_WESTERN.search(_WESTERN_SIGNS.sub(" ", text.decode(WESTERN, "replace"))):
        return WESTERN
    from charset_normalizer import from_bytes

    words = b" ".join(dict.fromkeys(re.findall(rb"[A-Za-z]*[\x80-\xff][\x40-\xff]*", text)))
    fitting = [page for page in _OTHERS.split() if _fits(text, page)]
    if not fitting:
        return WESTERN
    best = from_bytes((words + b"\n") * _REPEATS, cp_isolation=fitting).best()
    return next((page for page in fitting if best and page in best.could_be_from_charset), fitting[0])


def _fits(text: bytes, page: str) -> bool:
    try:
        return not _GARBLED.search(codecs.getincrementaldecoder(page)().decode(text))  # it may be cut
    except UnicodeDecodeError:
        return False
