"""`quat-filters run`: estimate the attitude over one log, or over many."""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import redirect_stderr
from dataclasses import dataclass, replace
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np

from quat_filters.cli import options
from quat_filters.cli.ending import Ended, orderly_end
from quat_filters.cli.printing import without_attitude
from quat_filters.cli.progress import note, progress_bar
from quat_filters.errors import InputError, InputWarning, failure_text
from quat_filters.files.atomic import check_output
from quat_filters.recordings.checks.contradictions import checked
from quat_filters.recordings.flags.choices import Choices
from quat_filters.recordings.flags.questions import UnsettledError
from quat_filters.recordings.stamps import read_stamps
from quat_filters.recordings.writing.csv_file import write_csv
from quat_filters.recordings.writing.output import check_result_path, write_result
from quat_filters.replay.estimate import replay
from quat_filters.replay.resampling import resampled

EXAMPLE = """quat-filters run drive.mcap -o attitude.csv
  quat-filters run imu.csv --unit gyro=deg/s --config robot.yaml --smooth --plot attitude.png -o attitude.npz
  quat-filters run drive.mcap --smooth --at /lidar/points -o scans.csv
  quat-filters run logs/*.mcap --jobs 4 -o results/"""

_FORMATS = {"csv": ".csv", "npz": ".npz", "mcap": ".mcap"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help=options.INPUT_HELP)
    parser.add_argument(
        "-o",
        "--output",
        help=".csv, .npz, or a ROS 2 bag (.mcap, .db3, or no suffix for its folder); for several inputs, a folder "
        "(default: CSV on standard output)",
    )
    parser.add_argument("--smooth", action="store_true", help="use later samples too, which no robot can")
    parser.add_argument(
        "--at",
        metavar="STAMPS",
        help="give the attitude at these times and not at the IMU's: a file of times, a folder of files named after "
        "their times, a topic of the input, or BAG:TOPIC",
    )
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the estimate; for several inputs, a folder")
    parser.add_argument("--format", choices=_FORMATS, help="of the files in an output folder (default: csv)")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="inputs to work on at once (default: 1)")
    options.add_settings_arguments(parser)
    options.add_input_arguments(parser)


@dataclass(frozen=True)
class _Job:
    input: Path
    output: Path | None
    plot: Path | None
    choices: Choices
    parameters: dict[str, Any]
    smooth: bool
    protected: Sequence[Path]  # what no output may replace
    arguments: argparse.Namespace

    def command(self) -> list[str]:
        """Return the arguments that do this job alone."""
        pairs = [(f"--{name}", word) for name in ("config", "param") for word in getattr(self.arguments, name)]
        pairs += [
            ("--filter", self.arguments.filter),
            ("--at", self.arguments.at),
            ("--plot", self.plot),
            ("-o", self.output),
        ]
        flags = [str(word) for pair in pairs if pair[1] for word in pair] + ["--smooth"] * self.smooth
        return ["run", *flags, *self.choices.flags(), "--", str(self.input)]


def run(arguments: argparse.Namespace) -> int:
    if arguments.jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {arguments.jobs}.")
    choices = options.input_choices(arguments)
    output = None if arguments.output in (None, "-") else Path(arguments.output)
    protected = [*arguments.inputs, *map(Path, arguments.config), *_files_of(arguments.at)]
    parameters = options.parameter_values(arguments)
    job = _Job(arguments.inputs[0], output, arguments.plot, choices, parameters, arguments.smooth, protected, arguments)
    if len(arguments.inputs) > 1 or arguments.format or _names_a_folder(arguments.output):
        return _run_many(_jobs(job, arguments.inputs, _FORMATS[arguments.format or "csv"]), arguments.jobs)
    _run_one(job)
    return 0


def _run_one(job: _Job) -> None:
    if job.output:
        check_result_path(job.output, job.protected)
    if job.plot:
        check_output(job.plot, job.protected)
        if job.plot.suffix.lower() != ".png":
            raise InputError(f"--plot writes a PNG. End its name with .png, not '{job.plot.suffix}'.")
    recording = checked(options.read_input(job.input, job.choices), job.parameters)
    if not job.plot:
        recording = replace(recording, reference=None)  # It has been checked, and takes much memory.
    settings = recording.settings(job.parameters)
    stamps = read_stamps(job.arguments.at, job.input, recording.t) if job.arguments.at else None
    with progress_bar(len(recording.t), "estimating") as progress:
        result = replay(recording, settings, smooth=job.smooth, progress=progress)
    for event in result.summary():
        note("warning: " * event.is_fault + result.dated(event))
    readings, rows = (recording, result) if stamps is None else resampled(recording, result, stamps)
    if job.output:
        with progress_bar(len(rows.t), "writing") as progress:
            write_result(job.output, readings, rows, settings, progress)
    if job.plot:
        from quat_filters.analysis.plots import plot_result

        plot_result(recording, result, job.plot, settings)
    if not job.output:
        write_csv(sys.stdout, rows, readings.origin.stamps, lambda _: None)
        sys.stdout.flush()
    if missing := without_attitude(recording, result, settings):
        note(f"warning: {missing}")
    if stamps is not None and (count := np.isnan(rows.quat[:, 0]).sum()):
        note(f"warning: {count} of {len(stamps)} times lie outside the log, in a gap or where no attitude is claimed.")


def _files_of(stamps: str | None) -> list[Path]:
    """Return what `--at` may read, besides the input."""
    return [Path(name) for name in (stamps, stamps.rpartition(":")[0]) if name] if stamps else []


def _names_a_folder(output: str | None) -> bool:
    """Whether one input, such as a pattern that matched once, is to go into a folder rather than become a bag."""
    if not output or (Path(output) / "metadata.yaml").exists():
        return False
    return output.endswith("/") or Path(output).is_dir()


def _jobs(first: _Job, inputs: Sequence[Path], suffix: str) -> list[_Job]:
    if first.output is None:
        raise InputError("Several inputs, or --format, need a folder for the results. Give it with -o FOLDER.")
    for folder in filter(None, (first.output, first.plot)):
        if folder.is_file() or (folder.suffix.lower() in (*_FORMATS.values(), ".png") and not folder.is_dir()):
            raise InputError(f"{folder} names a file, but each input gets its own. Give a folder.")
        folder.mkdir(parents=True, exist_ok=True)
    return [
        replace(
            first, input=path, output=first.output / (name + suffix), plot=first.plot and first.plot / f"{name}.png"
        )
        for path, name in zip(inputs, _distinct_names(inputs), strict=True)
    ]


def _distinct_names(paths: Sequence[Path]) -> list[str]:
    """Name each result after its input, with the input's folder, and then a number, where names would clash."""
    names = [path.absolute().stem if path.is_file() else path.resolve().name for path in paths]
    for prefixes in ([path.resolve().parent.name for path in paths], range(1, len(paths) + 1)):
        counts = Counter(map(str.lower, names))
        names = [f"{x}_{name}" if counts[name.lower()] > 1 else name for x, name in zip(prefixes, names, strict=True)]
    return names


def _run_many(jobs: Sequence[_Job], workers: int) -> int:
    failed = []
    with progress_bar(len(jobs), "logs") as progress:
        for done, (job, (succeeded, text)) in enumerate(zip(jobs, _outcomes(jobs, workers), strict=True), 1):
            for line in text.splitlines():
                note(f"{job.input}: {line}")
            failed += [] if succeeded else [str(job.input)]
            progress(done)
    if failed:
        note(f"error: {len(failed)} of {len(jobs)} inputs failed: {', '.join(failed)}")
    return 2 if failed else 0


def _outcomes(jobs: Sequence[_Job], workers: int) -> Iterator[tuple[bool, str]]:
    if workers == 1:
        yield from map(_attempt, jobs)
        return
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
    from multiprocessing import active_children, get_context

    others = set(active_children())
    pool = ProcessPoolExecutor(min(workers, len(jobs)), get_context("spawn"))
    try:
        for index, future in enumerate([pool.submit(_attempt_in_worker, job) for job in jobs]):
            try:
                yield future.result()
            except BrokenExecutor:  # That ends every worker's job, so the rest start again.
                yield False, "error: A worker was killed, perhaps for want of memory. Try fewer --jobs."
                yield from _outcomes(jobs[index + 1 :], workers) if jobs[index + 1 :] else ()
                return
    except Ended:
        for worker in set(active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _attempt_in_worker(job: _Job) -> tuple[bool, str]:
    try:
        with orderly_end():
            return _attempt(job)
    except Ended as end:
        os._exit(end.status)  # The pool would take any exception for the job's result, and hand out the next.


def _attempt(job: _Job) -> tuple[bool, str]:
    """Run a job, and return whether it succeeded and what it had to say."""
    with redirect_stderr(StringIO()) as text, warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
        try:
            _run_one(job)
        except Exception as error:  # One bad file does not stop the others.
            if isinstance(error, UnsettledError):
                error = InputError(error.asking(job.command()))
            cause = failure_text(error) if isinstance(error, InputError | OSError) else repr(error)
            return False, f"{text.getvalue()}error: {cause}"
    return True, text.getvalue()
