"""Ask once: gather all that a file leaves open into one message, with a command that settles it.

A user will run that command. So an answer that the log does not bear out is left blank, and a command whose result
would contradict physics is not offered.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from quat_filters.errors import InputError, collected_notes, command_text, warn
from quat_filters.recordings.checks.contradictions import contradictions
from quat_filters.recordings.flags.choices import Choices
from quat_filters.recordings.recording import Recording

Found = TypeVar("Found")

GUESSED = "This is only a guess; check it, and then give"  # in a note, before the flag

_MOST = 12
_OF_IMU = ("gyro=", "accel=", "time=")


class Question(InputError):
    """Something that a file leaves open. `values` are the likeliest answer, each for one `flag`.

    Where the log does not bear that out, `blank` is shown in its place, for the user to fill in.
    """

    def __init__(self, problem: str, flag: str = "", *values: str, blank: str = "") -> None:
        super().__init__(problem)
        self.flag, self.values, self.blank = flag, values, blank

    def words(self) -> list[str]:
        shown = ["".join(value.rpartition("=")[:2]) + self.blank if self.blank else value for value in self.values]
        return [word for value in shown for word in (self.flag, value)]


class UnsettledError(InputError):
    """A file cannot be read without these flags."""

    def __init__(
        self, problems: str, flags: Sequence[str] = (), command: Sequence[str] = (), blanks: Sequence[str] = ()
    ) -> None:
        self.problems, self.flags, self.blanks = problems, flags, blanks
        super().__init__(self.asking(command))

    def asking(self, command: Sequence[str]) -> str:
        """Return the message, with the flags added to these arguments of `quat-filters`."""
        if not self.flags:
            return self.problems
        end = command.index("--") if "--" in command else len(command)
        words = ["quat-filters", *command[:end], *self.flags, *command[end:]]
        advice = "This is the best guess; check it before you run it"
        if self.blanks:
            advice = f"Fill in {' and '.join(dict.fromkeys(self.blanks))}, which the log does not tell"
        return f"{self.problems} {advice}:\n  {command_text(words)}"


def settled(
    attempt: Callable[[Choices], Found], path: Path, choices: Choices, finish: Callable[[Found], Recording]
) -> Found:
    """Read with these choices. After a question, go on with its likeliest answer to find the next ones.

    `finish` makes a recording of what an attempt has found, for the check against physics.
    """
    questions: list[Question] = []
    answered = choices
    while len(questions) < _MOST:
        try:
            with collected_notes() as notes:
                found = attempt(answered)
        except Question as question:
            questions.append(question)
            for value in question.values:
                answered = answered.with_flag(question.flag, value)
            continue
        except InputError as error:
            if not questions:
                raise
            raise _refusal(questions, f"cannot be read: {error}") from None
        if questions and not (choices.guess_units and all(question.flag == "--unit" for question in questions)):
            if not choices.axes and (objection := _objection(questions, lambda found=found: finish(found))):  # type: ignore[misc]
                raise _refusal(questions, f"contradicts physics. {objection}")
            break
        for note in [*(f"{each} {GUESSED} {command_text(['--unit', *each.values])}." for each in questions), *notes]:
            warn(note)
        return found
    flags = [word for question in questions for word in question.words()]
    blanks = [question.blank for question in questions if question.blank]
    raise UnsettledError(_problems(questions), flags, ["run", str(path), *choices.flags()], blanks)


def _objection(questions: Sequence[Question], read: Callable[[], Recording]) -> str:
    """Return what physics has against the answers. While a unit or a rate is blank, a wrong scale is to be expected."""
    if not any(each.flag != "--topic" and value.startswith(_OF_IMU) for each in questions for value in each.values):
        return ""
    subjects = {"gravity", "labels"} | (set() if any(each.blank for each in questions) else {"gyro", "accel"})
    with collected_notes():
        return next((str(each) for each in contradictions(read()) if each.subject in subjects), "")


def _refusal(questions: Sequence[Question], outcome: str) -> UnsettledError:
    return UnsettledError(f"{_problems(questions)} No command is offered, as the likeliest reading {outcome}")


def _problems(questions: Sequence[Question]) -> str:
    return " ".join(dict.fromkeys(map(str, questions)))
