"""Ask once: gather all that a file leaves open into one message, with a command that settles it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from quat_filters.errors import InputError, collected_notes, command_text, warn
from quat_filters.recordings.flags.choices import Choices

Found = TypeVar("Found")

GUESSED = "This is only a guess; check it, and then give"  # in a note, before the flag

_MOST = 12


class Question(InputError):
    """Something that a file leaves open. `flag` and `value` are the likeliest answer."""

    def __init__(self, problem: str, flag: str = "", value: str = "") -> None:
        super().__init__(problem)
        self.flag, self.value = flag, value


class UnsettledError(InputError):
    """A file cannot be read without these flags."""

    def __init__(self, problems: str, flags: Sequence[str] = (), command: Sequence[str] = ()) -> None:
        self.problems, self.flags = problems, flags
        super().__init__(self.asking(command))

    def asking(self, command: Sequence[str]) -> str:
        """Return the message, with the flags added to these arguments of `quat-filters`."""
        if not self.flags:
            return self.problems
        end = command.index("--") if "--" in command else len(command)
        words = ["quat-filters", *command[:end], *self.flags, *command[end:]]
        return f"{self.problems} This is the best guess; check it before you run it:\n  {command_text(words)}"


def settled(attempt: Callable[[Choices], Found], path: Path, choices: Choices) -> Found:
    """Read with these choices. After a question, go on with its likeliest answer to find the next ones."""
    questions: list[Question] = []
    answered = choices
    while len(questions) < _MOST:
        try:
            with collected_notes() as notes:
                found = attempt(answered)
        except Question as question:
            questions.append(question)
            answered = answered.with_flag(question.flag, question.value)
            continue
        except InputError:
            if not questions:
                raise
            break
        if questions and not (choices.guess_units and all(question.flag == "--unit" for question in questions)):
            break
        for note in [*(f"{each} {GUESSED} {command_text(['--unit', each.value])}." for each in questions), *notes]:
            warn(note)
        return found
    flags = [word for question in questions for word in (question.flag, question.value)]
    raise UnsettledError(" ".join(dict.fromkeys(map(str, questions))), flags, ["run", str(path), *choices.flags()])
