"""The text of a CSV file. A file does not name its code page, so the study's own words have to."""

import codecs
import locale
import re
from collections.abc import Iterable

from asktell.errors import InputError
from asktell.problem.checking import show
from asktell.running.text import encoding_of

# Windows' code pages, then those of Excel's "CSV (Macintosh)" and "CSV (MS-DOS)".
_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258"),
    *("cp874", "cp932", "gb18030", "cp949", "cp950", "mac-roman", "cp850", "cp437", "cp852", "cp866"),
)
# Other code pages, read as the western one, give runs of accents, or signs in the midst of words.
_GARBLED = re.compile(r"[^\x00-\x7f]{3}|[A-Za-z][\x80-\x9f\xa1-\xa9\xac-\xb3\xb6\xb8-\xbf][A-Za-z]|[\x80-\x9f]")


def decode(data: bytes, words: Iterable[str], encoding: str | None = None) -> tuple[str, str | None]:
    """The text and, if its code page was a guess, a warning. `words` are texts that the file is likely to hold."""
    found = encoding or encoding_of(data)
    warning = None
    if encoding or found.startswith("utf"):
        try:
            text = data.decode(found)
        except LookupError:
            raise InputError(f"unknown encoding {show(found)}; try one such as cp1252, cp1251 or shift-jis") from None
        except UnicodeError as error:
            if encoding or found != "utf-8":
                raise InputError(f"it is not {found} text: {error}") from None
            text, warning = _legacy(data.removeprefix(codecs.BOM_UTF8), words)
    else:
        text, warning = _legacy(data, words)
    return text.lstrip("\ufeff").rstrip("\x1a"), warning


def _legacy(data: bytes, words: Iterable[str]) -> tuple[str, str | None]:
    telling = [word.casefold() for word in words if not word.isascii()]
    local = codecs.lookup(locale.getencoding()).name
    own_page = [] if local in ("utf-8", "ascii") else [local]
    readings = {}
    for page in (*own_page, *_PAGES):
        try:
            readings[page] = data.decode(page)
        except UnicodeDecodeError:
            continue
    # A UTF-8 file that another editor added to: only the bytes that are not UTF-8 are in the code page.
    mixed = re.sub("[\udc80-\udcff]", _western, data.decode(errors="surrogateescape"))
    scores = {page: _score(text, telling) for page, text in readings.items()}
    page = max(scores, key=scores.__getitem__)
    if _score(mixed, telling) > scores[page]:
        page, text, rivals = "UTF-8 and cp1252", mixed, [mixed, readings[page]]
    else:
        text, rivals = readings[page], [readings[other] for other in scores if scores[other] == scores[page]]
    if len(set(rivals)) == 1 or page in own_page:
        return text, None
    unsure = text
    for word in telling:
        unsure = re.sub(re.escape(word), "", unsure, flags=re.IGNORECASE)
    doubt = _GARBLED.search(unsure) or re.search(r"[^\x00-\x7f]", unsure)
    if doubt is None:
        return text, None
    line = unsure.count("\n", 0, doubt.start()) + 1
    word = re.split(r'[\s,;"]', unsure[: doubt.start()][-30:])[-1] + re.split(r'[\s,;"]', unsure[doubt.start() :])[0]
    fix = "save it as UTF-8 or .xlsx, or name the code page, as in --encoding cp1251"
    if not scores[page] and text is not mixed and (page != "cp1252" or doubt.re is _GARBLED):
        raise InputError(f"line {line}: the file is not UTF-8, and {show(word)} does not show its code page; {fix}")
    return text, f"it is not UTF-8, and was read as {page}. If {show(word)} on line {line} looks wrong, {fix}"


def _score(text: str, words: list[str]) -> int:
    folded = text.casefold() if words else ""
    return sum(word in folded for word in words)


def _western(match: re.Match[str]) -> str:
    return bytes([ord(match[0]) - 0xDC00]).decode("cp1252", errors="replace")
