"""A bag as a recording: the messages that the node would have had, in the order in which it would have had them."""

from __future__ import annotations

from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from quat_filters.errors import InputError
from quat_filters.estimation.inputs.sources import WIDTHS, Source, Stream
from quat_filters.numerics import Array
from quat_filters.recordings.bags.decode import TF_MESSAGE, Track, deserialise
from quat_filters.recordings.bags.storage import IndexedBag, NeedsScan, ScannedBag
from quat_filters.recordings.bags.topics import TRUTH_TOPIC, select
from quat_filters.recordings.messages import DISOWNED, seconds
from quat_filters.recordings.reading.choices import Choices
from quat_filters.recordings.reading.reference import reference_from
from quat_filters.recordings.recording import CUT_SHORT, Origin, Progress, Recording, Reference, warn
from quat_filters.recordings.transforms import StaticTree


def read_bag(path: Path, choices: Choices, progress: Progress) -> Recording:
    try:
        with ExitStack() as stack:
            return _Reader(path, IndexedBag(path, stack), choices).read(progress)
    except NeedsScan:
        pass
    with ExitStack() as stack:
        return _Reader(path, ScannedBag(path, stack), choices).read(progress)


class _Reader:
    def __init__(self, path: Path, bag: IndexedBag | ScannedBag, choices: Choices) -> None:
        self._path, self._bag, self._choices = path, bag, choices
        if bag.damaged and not bag.topics:
            raise InputError(f"{path} is truncated or damaged, and no message in it can be read. Copy it again.")
        selection = select(path, bag.topics, choices)
        self._names, self._references, self._notes = selection.inputs, selection.references, selection.notes
        self._imu_topic = self._names[Source.IMU]
        self._tracks = {
            source: Track(bag.topics[topic], bag.is_ros1, source, source is Source.IMU and topic in self._references)
            for source, topic in self._names.items()
        }
        others = [topic for topic in self._references if topic != self._imu_topic]
        self._reference_tracks = {topic: Track(bag.topics[topic], bag.is_ros1, None) for topic in others}
        self._tree = StaticTree()

    def read(self, progress: Progress) -> Recording:
        self._collect(progress)
        imu_track = self._tracks[Source.IMU]
        imu = self._take(self._imu_topic, imu_track)
        del imu["before"]
        if not len(imu["t"]):
            raise InputError(f"No message on {self._imu_topic} in {self._path} can be read. Copy the bag again.")
        streams = {source: self._stream(source, imu["arrival"]) for source in self._tracks if source in WIDTHS}
        reference = self._reference(imu)
        if self._bag.damaged:
            warn(f"{self._path} {CUT_SHORT}. Using the {len(imu['t'])} IMU samples that can be read.")
        for note in self._notes:
            warn(note)
        frames = {source: track.frame for source, track in self._tracks.items()}
        origin = Origin(self._names, frames, self._tree, imu["stamp"], imu_track.covariances)
        streams = {source: stream for source, stream in streams.items() if len(stream.t)}
        return Recording(imu["t"], imu["gyro"], imu["accel"], streams, reference, {}, origin)

    def _collect(self, progress: Progress) -> None:
        tracks: dict[str, list[Track]] = defaultdict(list)
        for source, topic in self._names.items():
            tracks[topic].append(self._tracks[source])
        for topic, track in self._reference_tracks.items():
            tracks[topic].append(track)
        static = {topic for topic, kind in self._bag.topics.items() if kind == TF_MESSAGE and "tf_static" in topic}
        samples = 0
        for topic, arrival, data in self._bag.messages({*tracks, *static}, progress):
            if topic in static and (message := deserialise(data, TF_MESSAGE, self._bag.is_ros1)):
                self._tree.add_message(message)
            for track in tracks[topic]:
                track.add(arrival, samples, data)
            samples += topic == self._imu_topic

    def _take(self, topic: str, track: Track, is_input: bool = True) -> dict[str, Array]:
        """Return a track's arrays and their times."""
        arrays = track.take()
        if track.skipped:
            self._notes.append(f"Skipped {track.skipped} damaged messages on {topic}.")
        if track.disowned and is_input:
            self._notes.append(f"Dropped {track.disowned} messages on {topic}: {DISOWNED}")
        unstamped = arrays["stamp"] == 0
        if unstamped.any() and is_input:
            self._notes.append(
                f"{unstamped.sum()} messages on {topic} have a zero stamp, so the time of their recording is used. "
                "Stamp them in the driver, or set constant_dt."
            )
        arrays["stamp"][unstamped] = arrays["arrival"][unstamped]
        return arrays | {"t": seconds(*np.divmod(arrays["stamp"], 10**9))}

    def _stream(self, source: Source, imu_arrival: Array) -> Stream:
        arrays = self._take(self._names[source], self._tracks[source])
        # The time of arrival gives the order. Between equal times, the place in the file does.
        before = arrays["before"]
        np.maximum(before, np.searchsorted(imu_arrival, arrays["arrival"], "left"), out=before)
        np.minimum(before, np.searchsorted(imu_arrival, arrays["arrival"], "right"), out=before)
        return Stream(arrays["t"], arrays["values"], np.maximum.accumulate(before, out=before))

    def _reference(self, imu: dict[str, Array]) -> Reference | None:
        for topic in self._references:
            arrays = imu if topic == self._imu_topic else self._take(topic, self._reference_tracks[topic], False)
            is_truth = topic.endswith(TRUTH_TOPIC)
            kind = "ground truth" if is_truth else f"the orientation on {topic}"
            if reference := reference_from(arrays["quat"], kind, arrays["t"], imu["t"], yaw_free=not is_truth):
                return reference
        if self._references and self._choices.reference:
            raise InputError(f"--reference: {self._references[0]} has no attitude at the IMU's times. Choose another.")
        return None
