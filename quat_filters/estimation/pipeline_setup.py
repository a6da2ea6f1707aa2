"""Build a pipeline from settings, and change it between two samples. It is plain Python here."""

from __future__ import annotations

import math

from quat_filters.estimation.driver import Driver
from quat_filters.estimation.events.kinds import Kind
from quat_filters.estimation.inputs.clock import REWIND, Clock
from quat_filters.estimation.inputs.declination import declination_at
from quat_filters.estimation.inputs.inbox import SLOTS
from quat_filters.estimation.inputs.inertial.clipping import SMALLEST_ACCEL_RANGE, SMALLEST_GYRO_RANGE, Clipping
from quat_filters.estimation.inputs.inertial.imu import Imu
from quat_filters.estimation.inputs.inertial.levelling import Levelling
from quat_filters.estimation.inputs.magnetometer import Magnetometer, calibrate
from quat_filters.estimation.inputs.sources import WIDTHS, Source
from quat_filters.estimation.learning.priors import start_from
from quat_filters.estimation.parameters import Calibration
from quat_filters.estimation.pipeline import Pipeline
from quat_filters.estimation.reporter import Reporter
from quat_filters.estimation.settings import Settings
from quat_filters.estimation.supervision.supervisor import Supervisor
from quat_filters.estimation.supervision.track import Track
from quat_filters.filters import FILTERS
from quat_filters.filters.eskf import Eskf
from quat_filters.geometry.frames import FROM_ENU
from quat_filters.geometry.quaternion import from_euler, from_yaw, multiply, rotate, to_euler, wrap


def new_pipeline(settings: Settings) -> Pipeline:
    estimation = settings.estimation
    declination = 0.0 if math.isnan(estimation.declination) else estimation.declination
    pipeline = Pipeline(
        settings=estimation,
        imu=Imu(settings.calibration),
        clock=Clock(estimation.constant_dt),
        gyro_clipping=Clipping(SMALLEST_GYRO_RANGE, estimation.gyro_range),
        accel_clipping=Clipping(SMALLEST_ACCEL_RANGE),
        driver=_new_driver(settings, declination),
        start_yaw=estimation.initial_yaw,
        world=multiply(from_yaw(estimation.yaw_offset), FROM_ENU[estimation.world_frame]),
        declination=declination,
        knows_declination=not math.isnan(estimation.declination),
    )
    if settings.prior:
        start_from(settings.prior, pipeline, settings.calibration)
    calibrate(pipeline.readings.magnetometer, settings.calibration)
    return pipeline


def rewound(old: Pipeline, settings: Settings) -> Pipeline:
    """Return a pipeline for the run that begins at the stamp which the old one has refused."""
    new = new_pipeline(settings)
    new.tally.stamp = stamp = old.tally.stamp
    new.tally.note(Source.IMU, Kind.CLOCK_REWOUND, old.clock.stamp - stamp)
    new.clock.before_jump, new.clock.samples_since_jump, new.clock.was_rewound = old.clock.stamp, 0, True
    for source in WIDTHS:  # The new run's first messages may have come before its first IMU sample.
        waiting, inbox = old.inbox(source), new.inbox(source)
        for slot in (index % SLOTS for index in range(waiting.taken, waiting.received)):
            if abs(waiting.stamps[slot] - stamp) < REWIND / 2:
                inbox.values[inbox.put(waiting.stamps[slot], new.tally)] = waiting.values[slot]
                new.is_aided |= source != Source.MAGNETOMETER
    return new


def retune(pipeline: Pipeline, settings: Settings) -> None:
    pipeline.settings, pipeline.imu.calibration = settings.estimation, settings.calibration
    filter_ = pipeline.driver.filter()
    filter_.parameters = settings.tuning
    calibrate(pipeline.readings.magnetometer, settings.calibration)
    if isinstance(filter_, Eskf):
        _place(filter_, settings.calibration)


def restart(pipeline: Pipeline, settings: Settings) -> None:
    """Replace the filter. Only its yaw is kept, as the new one's arbitrary origin."""
    old, quat = pipeline.driver, pipeline.driver.attitude()
    if math.isfinite(sum(quat)):
        pipeline.start_yaw = to_euler(quat)[2]
    pipeline.driver = new = _new_driver(settings, pipeline.declination)
    pipeline.is_aligned, pipeline.levelling, pipeline.readings.magnetometer = False, Levelling(), Magnetometer()
    calibrate(pipeline.readings.magnetometer, settings.calibration)
    if isinstance(old, Supervisor) and isinstance(new, Supervisor):  # What they know is about the sensors.
        new.attitude_aid, new.motion_aid, new.pose_aid = old.attitude_aid, old.motion_aid, old.pose_aid
        new.motion_aid.matching.forget()


def look_up_declination(pipeline: Pipeline) -> None:
    pipeline.declination_place, tally = pipeline.readings.receiver.position, pipeline.tally
    found = declination_at(pipeline.declination_place, tally.stamp)
    if found is None:
        tally.note(Source.FIX, Kind.NO_FIELD_MODEL, 0.0)
        return
    declination, expiry = found
    tally.note(Source.FIX, Kind.DECLINATION, declination)
    if expiry:
        tally.note(Source.FIX, Kind.FIELD_MODEL_EXPIRED, expiry)
    pipeline.driver.set_declination(wrap(declination - pipeline.declination), tally)
    pipeline.declination, pipeline.knows_declination = declination, True


def _new_driver(settings: Settings, declination: float) -> Driver:
    calibration = settings.calibration
    bias = rotate(from_euler(calibration.mounting), calibration.gyro_bias)
    filter_ = FILTERS[settings.filter](parameters=settings.tuning, vehicle=settings.estimation.vehicle, gyro_bias=bias)
    if isinstance(filter_, Eskf):
        filter_.epoch.declination = declination
        filter_.epoch.arrow_of_time = -1.0 if settings.runs_backward else 1.0
        _place(filter_, calibration)
        return Reporter(filter_)
    track = Track(filter_)
    track.compass.point(declination)
    return Supervisor(track)


def _place(eskf: Eskf, calibration: Calibration) -> None:
    eskf.set_lever_arms(calibration.imu_position, calibration.antenna_position)
