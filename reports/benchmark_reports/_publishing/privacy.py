"""Takes local paths and user names out of text."""

import getpass
import hashlib
import json
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

_LETTER = r"""[^\s\\/'"<>|*?:,;()\[\]{}]"""
_FOLDER = rf"{_LETTER}+(?:(?:'| \(?(?![.~])){_LETTER}+\)?){{0,4}}"  # as in "Program Files (x86)"
_START = r"(?:file:/+|[A-Za-z]:[\\/]|\\\\|~[\w.-]*[\\/]|\.\.?[\\/]|/(?=[^\W\d]|\.\w|\d\w*/))"
_PATH = re.compile(
    rf"""(?<=["']){_START}[^"\n]*?(?=["'](?!\w))"""  # in quotes, anything may be part of it
    rf"|(?<![\w/\\.<>)\]%])(?!(?<=:)//){_START}[\\/]*(?:{_FOLDER}[\\/]+)*{_LETTER}*"
    r"|(?<![\w/\\.:>-])(?:[\w.-]+[\\/]+)+[\w.-]+\.[A-Za-z]\w{1,7}\b"  # a relative path to a file
)
_HOME = re.compile(r"""(?i)[\\/](?:home|users)[\\/]+([^\\/\s'"<>:,;()\[\]]+)|(?<!\S)~(\w+)/""")
_FILE_NAME = re.compile(r"[\\/]([^\\/]+\.[A-Za-z]\w*)$")
# These accounts name no person, and are words that a message or a method may well use.
_NOBODY = {"", "admin", "root", "runner", "user"}


class Redactor:
    def __init__(self, texts: Iterable[str], folders: Iterable[Path]) -> None:
        """The users are whoever runs this, owns a folder, or has a home directory in a text."""
        users = {Path.home().name}
        with suppress(KeyError, OSError):
            users.add(getpass.getuser())
        texts = list(texts)
        for folder in folders:
            texts.append(str(folder.resolve()))
            with suppress(KeyError, OSError, NotImplementedError):
                users.add(folder.owner())
        users |= {"".join(found) for text in texts for found in _HOME.findall(text)}
        names = "|".join(map(re.escape, sorted(users - _NOBODY, key=len, reverse=True)))
        self._user = re.compile(rf"(?<![^\W_])(?<!<)(?:{names or '(?!)'})(?![^\W_])", re.IGNORECASE)

    def names_a_user(self, text: str) -> bool:
        return bool(self._user.search(text))

    def prose(self, text: str) -> str:
        """A path keeps its file name, which is what makes a traceback readable."""

        def shortened(path: re.Match[str]) -> str:
            name = _FILE_NAME.search(path[0])
            return f"<path>/{name[1]}" if name else "<path>"

        return self._user.sub("<user>", _PATH.sub(shortened, text))

    def label(self, text: str) -> str:
        """A name that its author chose to show. A short hash keeps different paths apart."""
        return _PATH.sub(lambda path: f"<path {_mark(path[0])}>", text)

    def value(self, text: str) -> str:
        """Of a parameter. One that starts as a path is one to its end, spaces and all."""
        if _PATH.match(text):
            return f"<path {_mark(text)}>"
        return self._user.sub(lambda user: f"<user {_mark(user[0])}>", self.label(text))

    def spec(self, text: str) -> str:
        """`name[key=value,…]`."""
        name, bracket, rest = text.partition("[")
        values = re.sub(r"(?<==)[^,\[\]]+", lambda value: self.value(value[0]), rest)
        return self.label(name) + bracket + self.label(values)

    def parameters(self, text: str) -> str:
        return _within_json(text, self.value, self.label)

    def record(self, text: str) -> str:
        return _within_json(text, self.prose, self.prose)


def _mark(text: str) -> str:
    """Too short to confirm a guess at the text."""
    return hashlib.sha256(ascii(text).encode()).hexdigest()[:4]


def _within_json(text: str, of_value: Callable[[str], str], of_key: Callable[[str], str]) -> str:
    def changed(item: object) -> object:
        if isinstance(item, dict):
            return {of_key(key): changed(value) for key, value in item.items()}
        if isinstance(item, list):
            return list(map(changed, item))
        return of_value(item) if isinstance(item, str) else item

    try:
        content = json.loads(text)
    except ValueError:
        return of_value(text)
    return text if changed(content) == content else json.dumps(changed(content))
