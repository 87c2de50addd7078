"""Messages that keep the arguments which they mention as data.

The command has flags where Python has arguments. It words a message from these parts,
so it never has to search a finished text, which also holds the user's own names.
Whoever wraps an error keeps them: ``f"{name}: " + message_of(error)``.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple


class Option(NamedTuple):
    """An argument that a message mentions, or other words that a caller may change."""

    text: str  # as it is written in Python
    name: str
    value: Any = None  # plain, since warnings are saved; None if no value is advised


class Message(str):
    """Text with its `Option` parts. ``+`` keeps them, and an f-string does not."""

    parts: tuple[str | Option, ...]

    def __new__(cls, *pieces: str | Option) -> "Message":
        parts: list[str | Option] = []
        for piece in pieces:
            parts += piece.parts if isinstance(piece, Message) else [piece]
        message = super().__new__(cls, _joined(parts, lambda option: option.text))
        message.parts = tuple(parts)
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    def mentions(self, name: str) -> bool:
        """Tell whether one of the options has this name."""
        return any(isinstance(p, Option) and p.name == name for p in self.parts)

    def worded(self, word: Callable[[Option], str]) -> str:
        """Return the text with other words for its options."""
        return _joined(list(self.parts), word)


def option(name: str, value: Any = None, *, text: str | None = None) -> Message:
    """Mention an argument: ``name=value``, only ``name=``, or in words of your own."""
    if text is None:
        text = f"{name}=" if value is None else f"{name}={value!r}"
    return Message(Option(text, name, value))


def solver_option(code: str, prefix: str = "") -> Message:
    """Mention a solver by the code that makes it, such as ``Ridge(center=True)``."""
    return option("solver", code, text=prefix + code)


def source_option(path: Path) -> Message:
    """Name the file that is being read, so that a caller need not name it again."""
    return option("source", text=str(path))


def noun(text: str) -> Message:
    """Name a table's rows, which are events unless the caller says otherwise."""
    return option("noun", text=text)


def python_only(text: str) -> str:
    """Mark words that look like an argument with a flag, but have no flag."""
    return text


def message_of(error: BaseException) -> Message:
    """Return what an error or a warning says, with its parts."""
    said = error.args[0] if len(error.args) == 1 else None
    if isinstance(said, Message):
        return said
    if isinstance(error, KeyError) and isinstance(said, str):  # str() would quote it
        return Message(said)
    return Message(str(error))


def _joined(parts: list[str | Option], word: Callable[[Option], str]) -> str:
    return "".join(word(part) if isinstance(part, Option) else part for part in parts)
