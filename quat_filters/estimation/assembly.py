"""Build the numerical core from settings, and change it between two samples. The core is plain here."""

from __future__ import annotations

import math

from quat_filters.estimation.events.kinds import HeadingSource, Kind
from quat_filters.estimation.inputs.clock import REWIND, Clock
from quat_filters.estimation.inputs.declination import declination_at
from quat_filters.estimation.inputs.imu import Clipping, Imu
from quat_filters.estimation.inputs.inbox import SLOTS
from quat_filters.estimation.inputs.sources import WIDTHS, Source
from quat_filters.estimation.learnt import Learnt
from quat_filters.estimation.pipeline import Core
from quat_filters.estimation.priors import start_from
from quat_filters.estimation.settings import Settings
from quat_filters.estimation.supervision.compass import calibrate
from quat_filters.estimation.supervision.track import Track
from quat_filters.estimation.supervision.watchdog import Levelling, Watchdog
from quat_filters.filters import FILTERS
from quat_filters.geometry.frames import FROM_ENU
from quat_filters.geometry.quaternion import from_euler, from_yaw, multiply, rotate, to_euler, wrap


def new_core(settings: Settings) -> Core:
    estimation = settings.estimation
    declination = 0.0 if math.isnan(estimation.declination) else estimation.declination
    return Core(
        settings=estimation,
        imu=Imu(settings.calibration),
        clock=Clock(estimation.constant_dt),
        clipping=Clipping(estimation.gyro_range),
        track=_new_track(settings, declination, settings.prior),
        start_yaw=estimation.initial_yaw,
        world=multiply(from_yaw(estimation.yaw_offset), FROM_ENU[estimation.world_frame]),
        declination=declination,
        knows_declination=not math.isnan(estimation.declination),
    )


def rewound(old: Core, settings: Settings) -> Core:
    """Return a core for the run that begins at the stamp which the old one has refused."""
    new = new_core(settings)
    new.log.stamp = stamp = old.log.stamp
    new.log.note(Source.IMU, Kind.CLOCK_REWOUND, old.clock.stamp - stamp)
    new.clock.before_jump, new.clock.samples_since_jump, new.clock.was_rewound = old.clock.stamp, 0, True
    for source in WIDTHS:  # The new run's first messages may have come before its first IMU sample.
        waiting, inbox = old.inbox(source), new.inbox(source)
        for slot in (index % SLOTS for index in range(waiting.taken, waiting.received)):
            if abs(waiting.stamps[slot] - stamp) < REWIND / 2:
                inbox.values[inbox.put(waiting.stamps[slot])] = waiting.values[slot]
                new.is_aided |= source != Source.MAGNETOMETER
    return new


def retune(core: Core, settings: Settings) -> None:
    core.settings, core.imu.calibration = settings.estimation, settings.calibration
    core.track.filter.parameters = settings.tuning
    calibrate(core.track.compass, settings.calibration)


def restart(core: Core, settings: Settings) -> None:
    """Replace the filter. Only its yaw is kept, as the new one's arbitrary origin."""
    quat = core.track.attitude()
    if math.isfinite(sum(quat)):
        core.start_yaw = to_euler(quat)[2]
    core.track = _new_track(settings, core.declination, None)
    core.levelling, core.watchdog = Levelling(), Watchdog()
    core.motion_aid.matching.forget()


def look_up_declination(core: Core) -> None:
    core.declination_place = core.motion_aid.position
    found = declination_at(core.declination_place, core.log.stamp)
    if found is None:
        core.log.note(Source.FIX, Kind.NO_FIELD_MODEL, 0.0)
        return
    declination, expiry = found
    core.knows_declination = True
    core.log.note(Source.FIX, Kind.DECLINATION, declination)
    if expiry:
        core.log.note(Source.FIX, Kind.FIELD_MODEL_EXPIRED, expiry)
    track, angle = core.track, wrap(core.declination - declination)
    core.declination = declination
    if track.origin <= HeadingSource.MAGNETOMETER:
        track.turn(angle, track.covariance()[2][2])
        core.log.note(Source.FIX, Kind.HEADING_SET, angle)
        core.motion_aid.matching.forget()


def _new_track(settings: Settings, declination: float, prior: Learnt | None) -> Track:
    calibration = settings.calibration
    bias = rotate(from_euler(calibration.mounting), calibration.gyro_bias)
    filter_ = FILTERS[settings.filter](parameters=settings.tuning, vehicle=settings.estimation.vehicle, gyro_bias=bias)
    track = Track(filter_)
    if prior:
        start_from(prior, track, calibration)
    calibrate(track.compass, calibration)
    track.compass.point(declination)
    return track
