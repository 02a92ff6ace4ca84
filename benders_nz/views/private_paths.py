"""Cut absolute paths down to their files' names, since a page that is published must not show the user's folders."""

import re
from collections.abc import Iterable

_WORD = r"""[^\s/\\:;"'<>$=]+"""
# A space may be within a name, but not after a file's extension, nor before an option.
_NAME = rf"(?:(?!{_WORD}\.\w{{2,4}},? ){_WORD} (?!--?\w))*{_WORD}"
_ROOT = r"""(?<![^\s"'“=(\[,])(?:/+|[A-Za-z]:[/\\]+|\\{2,})"""
# The text around a path may have slashes too. So its folders have spaces only if it is plain where the path ends.
_PLAIN_END = r"""(?:\.\w|["']|(?<!\.)$)"""
_PATH = re.compile(rf"{_ROOT}(?:(?:{_NAME}[/\\]+)+(?={_NAME}{_PLAIN_END})|(?:{_WORD}[/\\]+)+(?={_WORD}))")


def without_folders(text: str, keep: int = 0) -> str:
    """Turn /home/jo/wet/years.csv into …/years.csv, or with `keep` of 1, into …/wet/years.csv."""

    def cut(path: re.Match[str]) -> str:
        folders = re.findall(r"[^/\\]+", path[0])
        return "/".join(["…", *folders[max(0, len(folders) - keep) :], ""])

    return _PATH.sub(cut, text)


def told_apart(texts: Iterable[str]) -> list[str]:
    """As `without_folders`, but keep as many folders as it takes to tell the texts apart."""
    texts = list(texts)
    for keep in range(max(map(len, texts), default=0)):
        if len(set(short := [without_folders(text, keep) for text in texts])) == len(set(texts)):
            return short
    return texts
