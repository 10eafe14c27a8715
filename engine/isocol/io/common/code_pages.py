"""Which code page text is in, if it is not Unicode. Often a few names are all the evidence."""

import re
from collections import Counter

CHOICES = (
    "cp1250 (Central European), cp1251 (Cyrillic), cp1252 (Western), cp1253 (Greek), cp1254 "
    "(Turkish), cp1255 (Hebrew), cp1256 (Arabic), cp1257 (Baltic), cp1258 (Vietnamese), cp874 "
    "(Thai), cp932 or euc-jp (Japanese), gbk or cp950 (Chinese), cp949 (Korean), or cp850, cp852, "
    "cp857 or cp866 (DOS)"
)
_FOREIGN_WORD = re.compile(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
_TURKISH = re.compile(r"(?:m[²³]|[A-Za-zçÇğĞıİöÖşŞüÜâÂîÎûÛ°º±×‘’“”´–—…€\xa0])*")
_CYRILLIC = re.compile(r"[А-ЯЁЄІЇ]?[а-яёєії]+|[А-ЯЁЄІЇ]+|[№°]")
# The two bytes of punctuation, kana, hangul, and the characters that each standard ranks first.
_EVERYDAY = {
    "cp932": re.compile(rb"(?s)[\x81-\x83\x88-\x98]."),
    "gb18030": re.compile(rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]"),  # which includes GBK
    "cp950": re.compile(rb"(?s)[\xa1-\xc6]."),
    "cp949": re.compile(rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]"),
}
_IN_LATIN_WORD = re.compile(
    r"(?<=[a-z])[^\0-\x7f](?![^\0-\x7f])|(?<![^\0-\x7f])[^\0-\x7f](?=[A-Za-z])"
)
_NOT_COUNTED = re.compile(r"[\0-\x7f\uff61-\uff9f]+")  # half of all bytes are half-width kana
_MOST = 0.7
_ENOUGH_HANGUL = 8  # so many Chinese characters seldom all have the bytes of hangul
_SAMPLE = 50_000  # bytes


def _words_beyond_turkish(data: bytes) -> list[bytes]:
    words = dict.fromkeys(_FOREIGN_WORD.findall(data))
    return [word for word in words if not _TURKISH.fullmatch(word.decode("cp1254", "replace"))]


def is_turkish(data: bytes) -> bool:
    return not _words_beyond_turkish(data)


def _everyday_share(data: bytes, codec: str) -> float:
    """A Latin letter with an accent makes a character too, with the next, but it stands alone."""
    text = _IN_LATIN_WORD.sub("\ufffd", data.decode(codec, "replace"))
    counts = Counter(_NOT_COUNTED.sub("", text))
    is_everyday = _EVERYDAY[codec].fullmatch
    everyday = sum(n for letter, n in counts.items() if is_everyday(letter.encode(codec, "ignore")))
    return everyday / max(counts.total(), 1)


def _east_asian(data: bytes) -> str | None:
    shares = {codec: _everyday_share(data, codec) for codec in _EVERYDAY}
    best = max(shares, key=shares.__getitem__)
    if shares[best] < _MOST:
        return None
    hangul = set(re.findall("[가-힣]", data.decode("cp949", "ignore")))
    return "cp949" if shares["cp949"] == shares[best] and len(hangul) >= _ENOUGH_HANGUL else best


def likeliest(data: bytes) -> str:
    """For text that is not Turkish."""
    odd = _words_beyond_turkish(data)
    cyrillic = sum(bool(_CYRILLIC.fullmatch(word.decode("cp1251", "replace"))) for word in odd)
    lines = b"\n".join(line for line in data.splitlines() if not line.isascii())
    if cyrillic < _MOST * len(odd) and (codec := _east_asian(lines[:_SAMPLE])):
        return codec
    without_latin = [word for word in odd if len(word) > 2 and min(word) >= 0x80]
    return "cp1251" if 2 * len(without_latin) >= len(odd) else "cp1254"


def example(data: bytes, codec: str) -> str:
    """A word by which a user can tell whether the code page is the right one."""
    word = _words_beyond_turkish(data)[0]
    start = data.index(word)
    if codec in _EVERYDAY:  # a character's second byte may end the word
        words = re.findall(r"[^\0-\x7f]+", data[: start + 100].decode(codec, "ignore"))
        return words[0] if words else ""
    return word.decode(codec, "replace")
