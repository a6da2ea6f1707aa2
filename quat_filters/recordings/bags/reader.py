"""A bag as a recording: the messages that the node would have had, in the order in which it would have had them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from quat_filters.errors import InputError, collected_notes, warn
from quat_filters.estimation.inputs.sources import WIDTHS, Source, Stream
from quat_filters.numerics import Array
from quat_filters.recordings.bags.custom.contents import Contents
from quat_filters.recordings.bags.custom.fields import as_columns, read_fields
from quat_filters.recordings.bags.custom.px4 import px4_topic, read_px4
from quat_filters.recordings.bags.decode import NO_HEADER, TF_MESSAGE, Track, deserialise
from quat_filters.recordings.bags.storage import Bag, IndexedBag, NeedsScan, ScannedBag
from quat_filters.recordings.bags.topics import TRUTH_TOPIC, Selection, select
from quat_filters.recordings.flags.choices import Choices, is_none
from quat_filters.recordings.flags.questions import settled
from quat_filters.recordings.recording import CUT_SHORT, Progress, Recording, Reference
from quat_filters.recordings.reference import interpolate, reference_from
from quat_filters.robot.messages import DISOWNED, IMU, seconds
from quat_filters.robot.placement import SPEEDS, World
from quat_filters.robot.reading import Reading
from quat_filters.robot.transforms import StaticTree


def read_bag(path: Path, choices: Choices, progress: Progress) -> Recording:
    def read(bag: Bag) -> Recording:
        if bag.damaged and not bag.topics:
            raise InputError(f"{path} is truncated or damaged, and no message in it can be read. Copy it again.")
        contents = Contents(bag)
        if IMU not in bag.topics.values() or any("." in topic for topic in choices.topics.values()):
            contents.add_nested()
        plan = settled(lambda answers: _plan(path, contents, answers, progress), path, choices, lambda plan: plan())
        recording = plan()
        if bag.damaged:
            warn(f"{path} {CUT_SHORT}. Using the {len(recording.t)} IMU samples that can be read.")
        return recording

    try:
        with ExitStack() as stack, collected_notes() as notes:
            recording = read(IndexedBag(path, stack))
    except NeedsScan:
        with ExitStack() as stack, collected_notes() as notes:
            recording = read(ScannedBag(path, stack))
    for note in sorted(notes, key=lambda note: CUT_SHORT not in note):
        warn(note)
    return recording


def _plan(path: Path, contents: Contents, choices: Choices, progress: Progress) -> Callable[[], Recording]:
    """Settle every question, and leave the long work for afterwards."""
    if topic := px4_topic(path, contents, choices):
        return lambda: read_px4(path, contents, topic, progress)
    choices = as_columns(contents, choices)
    selection = select(path, contents.types, choices, contents.first, lambda topic: _all_of(contents, topic))
    fields = None
    if Source.IMU not in selection.inputs or not all(map(is_none, choices.columns.values())):
        fields = read_fields(path, contents, selection, choices, progress)
    return lambda: _Reader(path, contents, selection, choices, fields).read(progress)


def _all_of(contents: Contents, topic: str) -> Iterator[Any] | None:
    if not contents.is_defined(topic):
        return None
    return (message for _, found in contents.messages(topic) for message in found)


class _Reader:
    """Reads the topics whose types the node takes. `fields` is what the others gave."""

    def __init__(
        self, path: Path, contents: Contents, selection: Selection, choices: Choices, fields: Recording | None
    ) -> None:
        self._path, self._contents, self._choices, self._fields = path, contents, choices, fields
        self._names, self._references, self._notes = selection.inputs, selection.references, selection.notes
        self._imu_topic, self._accel_topic = self._names.get(Source.IMU, ""), selection.accel
        self._listeners: dict[str, list[Track]] = defaultdict(list)
        self._tracks = {
            source: self._track(topic, source, source is Source.IMU and topic in self._references)
            for source, topic in self._names.items()
        }
        self._accel_track = self._track(selection.accel, Source.IMU) if selection.accel else None
        others = [topic for topic in self._references if topic != self._imu_topic]
        self._reference_tracks = {topic: self._track(topic, None) for topic in others}
        self._tree = StaticTree()
        self._twists: dict[Source, Array] = {}

    def read(self, progress: Progress) -> Recording:
        self._collect(progress)
        base = self._fields or Recording(*np.empty((3, 0)))
        imu = self._imu() if self._imu_topic else {"t": base.t, "gyro": base.gyro, "accel": base.accel}
        streams = {source: self._stream(source, imu) for source in self._tracks if source in WIDTHS}
        streams = {**base.streams, **{source: stream for source, stream in streams.items() if len(stream.t)}}
        reference = self._reference(imu) or base.reference
        for note in self._notes:
            warn(note)
        frames = {source: track.frame for source, track in self._tracks.items()}
        origin = replace(base.origin, names={**base.origin.names, **self._names}, frames=frames, tree=self._tree)
        attitude, pose = (
            self._tracks[x].first if x in self._tracks else Reading(()) for x in (Source.ATTITUDE, Source.POSE)
        )
        origin = replace(origin, world=World(attitude.north, pose.map_frame), twists=self._twists)
        if self._imu_topic:
            units = {name: unit for name, unit in origin.units.items() if name in self._choices.columns}
            origin = replace(origin, stamps=imu["stamp"], covariances=self._tracks[Source.IMU].covariances, units=units)
        return Recording(imu["t"], imu["gyro"], imu["accel"], streams, reference, {}, origin)

    def _track(self, topic: str, source: Source | None, with_quat: bool = False) -> Track:
        contents = self._contents
        unpack = contents.unpacker(topic) if contents.recorded(topic) != topic or contents.is_custom(topic) else None
        track = Track(contents.types[topic], contents.bag.is_ros1, source, with_quat, unpack)
        self._listeners[contents.recorded(topic)].append(track)
        return track

    def _collect(self, progress: Progress) -> None:
        bag, tracks, imu_topic = self._contents.bag, self._listeners, self._contents.recorded(self._imu_topic)
        static = {topic for topic, kind in bag.topics.items() if kind == TF_MESSAGE and "tf_static" in topic}
        samples = 0
        for topic, arrival, data in bag.messages({*tracks, *static}, progress) if tracks or static else ():
            if topic in static and (message := deserialise(data, TF_MESSAGE, bag.is_ros1)):
                self._tree.add_message(message)
            for track in tracks[topic]:
                track.add(arrival, samples, data)
            samples += topic == imu_topic

    def _imu(self) -> dict[str, Array]:
        imu = self._take(self._imu_topic, self._tracks[Source.IMU])
        del imu["before"]
        if not len(imu["t"]):
            raise InputError(f"No message on {self._imu_topic} in {self._path} can be read. Copy the bag again.")
        if self._accel_topic and self._accel_track:
            accel = self._take(self._accel_topic, self._accel_track)
            imu["accel"] = interpolate(accel["t"], accel["accel"], imu["t"])
            if np.isnan(imu["accel"]).all():
                raise InputError(f"The stamps on {self._accel_topic} in {self._path} do not overlap the gyro's.")
        return imu

    def _take(self, topic: str, track: Track, is_input: bool = True) -> dict[str, Array]:
        """Return a track's arrays and their times."""
        arrays = track.take()
        if track.skipped:
            self._notes.append(f"Skipped {track.skipped} damaged messages on {topic}.")
        if track.disowned and is_input and not self._accel_topic:
            self._notes.append(f"Dropped {track.disowned} messages on {topic}: {DISOWNED}")
        if track.first.refusal:
            self._notes.append(f"Ignored {topic}: {track.first.refusal}.")
        unstamped = arrays["stamp"] == 0
        if unstamped.any() and is_input:
            self._notes.append(
                f"{unstamped.sum()} messages on {topic} have a zero stamp, so the time of their recording is used. "
                "Stamp them in the driver, or set constant_dt."
            )
        arrays["stamp"][unstamped] = arrays["arrival"][unstamped]
        return arrays | {"t": seconds(*np.divmod(arrays["stamp"], 10**9))}

    def _stream(self, source: Source, imu: dict[str, Array]) -> Stream:
        arrays = self._take(self._names[source], self._tracks[source])
        t, values, is_headerless = arrays["t"], arrays["values"], arrays["stamp"] == NO_HEADER
        if source in SPEEDS:
            self._twists[source], values = values, values[:, [0, 3]]
        if "arrival" not in imu:
            return Stream(np.where(is_headerless, arrays["arrival"] * 1e-9, t), values)
        # The time of arrival gives the order. Between equal times, the place in the file does.
        before = arrays["before"]
        np.maximum(before, np.searchsorted(imu["arrival"], arrays["arrival"], "left"), out=before)
        np.minimum(before, np.searchsorted(imu["arrival"], arrays["arrival"], "right"), out=before)
        np.maximum.accumulate(before, out=before)
        t[is_headerless] = imu["t"][np.maximum(before[is_headerless] - 1, 0)]  # the latest sample's, as in the node
        return Stream(t, values, before)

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
