"""What can happen to an input, and how that is said to a person."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum, auto

from quat_filters.estimation.inputs.sources import Source


class Kind(IntEnum):
    # News: each one is an event of its own.
    ALIGNED = 0
    HEADING_SET = auto()
    HEADING_SOURCE = auto()
    INSTALLATION = auto()
    DECLINATION = auto()
    # Faults: a run of the same one is a single event with a count.
    NO_FIELD_MODEL = auto()
    FIELD_MODEL_EXPIRED = auto()
    CLOCK_REWOUND = auto()
    CLOCK_JUMPED = auto()
    CLOCK_STALLED = auto()
    FOREIGN_CLOCK = auto()
    GAP = auto()
    NO_GRAVITY = auto()
    WEIGHTLESS = auto()
    ACCEL_IN_G = auto()
    ACCEL_SCALE = auto()
    GYRO_IN_DEGREES = auto()
    GYRO_REVERSED = auto()
    GYRO_SCALE = auto()
    GYRO_CLIPPED = auto()
    ACCEL_CLIPPED = auto()
    VIBRATION = auto()
    ALIASED = auto()
    FIELD_DISTURBED = auto()
    FIELD_FOLLOWS_MOTORS = auto()
    FIELD_CHANGED = auto()
    TILT_LOST = auto()
    BIAS_LOST = auto()
    STALE_STATE = auto()
    YAW_LOST = auto()
    DIVERGED = auto()
    # Faults that cost the message.
    NOT_FINITE = auto()
    OUT_OF_RANGE = auto()
    GYRO_TOO_FAST = auto()
    GYRO_SPIKE = auto()
    FROZEN = auto()
    OUT_OF_ORDER = auto()
    TOO_LATE = auto()
    INVALID = auto()
    IMPRECISE = auto()
    OUTLIER = auto()
    HEADING_MIRRORED = auto()
    POSE_TILTED = auto()


_MESSAGES = {
    Kind.ALIGNED: "found the tilt",
    Kind.HEADING_SET: "set the heading, turning the yaw by {degrees:+.1f} deg",
    Kind.HEADING_SOURCE: "the heading now rests on: {heading_source}",
    Kind.DECLINATION: "the World Magnetic Model gives a declination of {degrees:+.2f} deg here; north is true north",
    Kind.NO_FIELD_MODEL: "north is magnetic north: set `declination`, or install pygeomag to take it from the fix",
    Kind.FIELD_MODEL_EXPIRED: (
        "the World Magnetic Model expired in {value:.0f}, so its declination grows stale by about 0.1 deg a year: "
        "upgrade pygeomag, or set `declination`"
    ),
    Kind.CLOCK_REWOUND: "the stamps went back by {value:.3g} s, as when a bag starts again; the filter starts afresh",
    Kind.CLOCK_JUMPED: "the stamps jumped by {value:+.6g} s, as when the clock is set; the attitude is kept",
    Kind.CLOCK_STALLED: "the stamps do not advance: mend the driver's stamps, or set `constant_dt`",
    Kind.FOREIGN_CLOCK: (
        "its stamps are {value:+.1f} s from the IMU's, so its time of arrival is used: stamp both from one clock"
    ),
    Kind.GAP: "a gap of {value:.2f} s, in which rotation may have been missed: check the driver, its cable and its QoS",
    Kind.NO_GRAVITY: (
        "gravity is missing: the accelerometer reads {value:.2f} m/s^2, so no attitude is claimed. "
        "Give the filter raw data, from which the driver has not removed gravity"
    ),
    Kind.WEIGHTLESS: (
        "the accelerometer has shown no gravity for {value:.0f} s, so the gyro alone holds the attitude. "
        "Unless the body is falling, check whether the driver has begun to remove gravity"
    ),
    Kind.ACCEL_IN_G: (
        "the accelerometer reads {value:.2f}, so its unit seems to be g and no attitude is claimed: "
        "publish m/s^2, or put 9.80665 on the diagonal of `accel_matrix`"
    ),
    Kind.ACCEL_SCALE: "the accelerometer reads {value:.4g} for gravity: check its range, and publish m/s^2",
    Kind.GYRO_IN_DEGREES: (
        "the gyro turns {value:.0f} times as fast as the accelerometer does, so its unit seems to be deg/s: "
        "publish rad/s"
    ),
    Kind.GYRO_REVERSED: "the gyro turns against the other sensors: check the signs of its axes in the driver",
    Kind.GYRO_SCALE: "the gyro turns {value:.2f} times as far as the other sensors: check its range in the driver",
    Kind.GYRO_CLIPPED: "the gyro clips at {value:.3g} rad/s, so rotation is missed: raise its range in the driver",
    Kind.FIELD_DISTURBED: (
        "the field is disturbed, by {percent:.0f}% of its strength: "
        "keep iron and currents away, or run `quat-filters calibrate`"
    ),
    Kind.ACCEL_CLIPPED: (
        "the accelerometer reaches the end of its range, so its mean is wrong and it is trusted less: "
        "raise its range in the driver, or mount it more softly"
    ),
    Kind.VIBRATION: (
        "the accelerometer shakes by {value:.1f} m/s^2 RMS, so it is trusted less: "
        "mount it more softly, balance what spins, and turn on the sensor's own low-pass filter"
    ),
    Kind.ALIASED: (
        "the accelerometer shows {value:.1f} m/s^2 of slow motion that GNSS does not, so it is trusted less. "
        "That is vibration near the sample rate: turn on the sensor's own low-pass filter"
    ),
    Kind.FIELD_FOLLOWS_MOTORS: (
        "the field changes by {percent:.0f}% whenever the robot sets off, so the gyro holds the yaw between stops: "
        "move the magnetometer away from the motors and their cables"
    ),
    Kind.FROZEN: "it repeats one reading, or reads only zeros, and is ignored: check its power, cable and driver",
    Kind.FIELD_CHANGED: "the field has changed and stays so; it is the new reference",
    Kind.TILT_LOST: "the tilt was {degrees:.0f} deg from gravity while the sensor was calm; aligning again",
    Kind.BIAS_LOST: "the learnt bias was {degrees:.1f} deg/s from the reading of a calm gyro; aligning again",
    Kind.STALE_STATE: (
        "the gyro's bias in the state file {state_file} was {degrees:.1f} deg/s out, and has been learnt anew. "
        "That is usual after a change of temperature or of the IMU"
    ),
    Kind.YAW_LOST: "the yaw stayed {degrees:.0f} deg from a steady field; aligning again",
    Kind.DIVERGED: "the filter's state stopped being finite; aligning again. Check its parameters",
    Kind.NOT_FINITE: "dropped a message with a NaN or an infinity",
    Kind.OUT_OF_RANGE: "dropped a message with an impossible value, {value:.3g}",
    Kind.GYRO_TOO_FAST: "dropped a gyro reading of {value:.3g}: if its unit is deg/s, publish rad/s",
    Kind.GYRO_SPIKE: "ignored one gyro sample that leapt by {value:.3g} rad/s and back: check its bus and cable",
    Kind.OUT_OF_ORDER: "skipped a sample whose stamp is not after the one before; the next one covers its time",
    Kind.TOO_LATE: "dropped a message that is {value:.2f} s old",
    Kind.INVALID: "ignored a message that its driver marks as invalid",
    Kind.IMPRECISE: "ignored a message that claims an error of {degrees:.0f} deg",
    Kind.HEADING_MIRRORED: (
        "the heading turns against the gyro and is rejected: try the other `heading_convention` (enu or compass)"
    ),
    Kind.POSE_TILTED: (
        "refused a pose whose tilt is {degrees:.0f} deg from gravity's: its map's z axis is not up, or it is the pose "
        "of a frame that no static transform joins to the robot, such as a camera's optical frame"
    ),
}

_OUTLIERS = {
    Source.FIX: "rejected a fix that jumped while the IMU showed no such move, as in multipath by buildings or trees",
    Source.VELOCITY: (
        "rejected a velocity that the IMU does not bear out. Now and then, that is multipath or a second publisher; "
        "in every manoeuvre, check that it is in ENU, and check `gnss_delay` and `antenna_position`"
    ),
    Source.ATTITUDE: (
        "rejected a heading {degrees:+.0f} deg from the yaw, with no such turn on the gyro. Now and then, the receiver "
        "has lost its baseline; in every turn, check `gnss_delay`"
    ),
    Source.POSE: (
        "rejected a pose {degrees:+.0f} deg from the yaw, with no such turn on the gyro; a jump that lasts is followed"
    ),
    Source.WHEELS: (
        "the wheels' speed is not what the IMU shows, so it is trusted less: they slip, or its sign or unit is wrong"
    ),
    Source.AIRSPEED: (
        "the speed is not what the IMU shows, so it is trusted less: a tube is blocked or wheels slip, "
        "or its sign or unit is wrong"
    ),
}


class HeadingSource(IntEnum):
    """What the yaw rests on, from the weakest to the strongest."""

    NONE = 0  # the yaw has never been set, and its origin is arbitrary
    GYRO = 1  # it was set, and its source has since gone quiet
    MAGNETOMETER = 2
    GNSS_MOTION = 3
    GNSS_ATTITUDE = 4
    EXTERNAL_POSE = 5


@dataclass
class Event:
    """Something that was dropped, rejected, reset or noticed. `count` grows while the same fault goes on."""

    t: float
    source: str  # imu, magnetometer, fix, velocity, attitude, airspeed, temperature, wheels, pose or set_pose
    kind: str  # a short name that programs can test
    message: str  # the cause and the remedy
    count: int = 1

    @property
    def is_fault(self) -> bool:
        return Kind[self.kind.upper()] > Kind.DECLINATION

    def __str__(self) -> str:
        return f"{self.source}: {self.message}" + (f" ({self.count} times)" if self.count > 1 else "")


def describe(source: Source, kind: Kind, value: float, state_file: str = "") -> str:
    heading_source = HeadingSource(int(value)).name.lower() if kind == Kind.HEADING_SOURCE else ""
    return (_OUTLIERS[source] if kind == Kind.OUTLIER else _MESSAGES[kind]).format(
        value=value,
        degrees=math.degrees(value),
        percent=100 * value,
        heading_source=heading_source,
        state_file=state_file,
    )
