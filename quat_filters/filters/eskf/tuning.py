"""Every constant of the default filter, with its unit. A size is one standard deviation unless it says otherwise."""

# Time scales, which all parts share.
EPOCH = 0.1  # s between corrections; their time constants are seconds, so more often gains nothing
VIBRATION_TIME = 0.3  # s; quicker motion is vibration
ERROR_TIME = 1.0  # s for which a sensor's gross error lasts, and a speed's or an airflow's ordinary one
TEST_TIME = 2.0  # s over which test ratios and mean innovations are smoothed
MANNER_TIME = 3.0  # s over which the manner of the motion is judged: its rocking, tilting and pitching
RECENT_TIME = 5.0  # s for which a start, a turn, a climb or a swing counts as under way
NOISE_TIME = 10.0  # s over which a sensor's white noise is learnt
TREND_TIME = 15.0  # s in which the speed, the body's usual vertical and the local field change
LIFETIME = 20.0  # s for which a rival is kept without winning
MEMORY = 60.0  # s for which a record counts: of faults, of none, or of travel

# Testing and weighting an innovation.
CHANCE = 2.0  # sigmas that chance explains
KNEE = 3.0  # sigmas beyond which white noise is weighted down
GATE = 6.0  # sigmas beyond which it is rejected
TAILS = 4.0  # degrees of freedom of the Student's t that scores an innovation
WORST_RATIO = 50.0  # squared sigmas; no innovation counts for more
INFLATION_TIME = 1.2  # s for which outliers keep the noise raised
USUAL_RATIO = 1.6  # squared sigmas of a sound sensor's worst axis
USUAL_DRIFT = 0.7  # squared sigmas of a mean innovation that is white
MOST_NOISE_SCALE = 10.0  # times its variance; a sensor that is worse than that is faulty
SENSOR_EVIDENCE_TIME = 0.5  # s over which innovations are one piece of evidence
MODEL_EVIDENCE_TIME = 2.0  # s, likewise where errors last: for a model, a speed, the fixes and the field

# Voting. Log-odds are in nats.
PRICE = 1.0  # nat/s for leaving an aid out
FIX_PRICE = 1.3  # nat/s, for the fixes, which are seldom in a wrong frame or unit
MODEL_PRICE = 0.6  # nat/s, for the model of a vehicle that was named
ALARM = 0.5  # nats of misfit at which sub-filters are started
HANDICAP = 3.0  # nats against a fault in any one aid
DOUBT = 6.0  # nats against a rival as its probation begins
OVERTAKING = 1.0  # nats by which a rival must lead to be published
HOPELESS = 10.0  # nats that a rival may lose
STALE_ODDS = 2.0  # nats against a state file's being stale
SLOW_ODDS = 1.3  # that a body travels slowly at the start, against its staying about
FAST_ODDS = 5.0  # that it travels fast
SAME_YAW = 0.6  # sigmas within which two hypotheses are one
PROBATION = 4.0  # s for which an aid must fit again, the first time
FIELD_PROBATION = 25.0  # s of turning for which a new magnetic field must stay the same
STRAIGHT_SHARE = 0.4  # of those, by which travel straight ahead counts
WRONG_DELAY = 0.3  # s by which an aid that was left out may be late
WRONG_SCALE = 0.3  # share by which its scale may be out
WRONG_MOUNT = 0.5  # rad by which an IMU may face another way than it was thought to
MISLED_TILT = 0.2  # rad by which a misled filter may be tilted
MANOEUVRE = 0.5  # m/s^2 of a plain manoeuvre: it shows the yaw, and as tilting it is more than wheels make
KNOWN_YAW = 0.3  # rad within which north counts as found

# The IMU.
ACCEL_BIAS_WALK = 7e-4  # m/s^3/sqrt(Hz)
ACCEL_SCALE_NOISE = 0.002  # sqrt(s): noise in proportion to the acceleration, for scale and timing errors
ALIASING = 0.0065  # sqrt(s): noise in proportion to the vibration
RECTIFICATION = 0.0004  # 1/sqrt(s): the bias's walk, likewise
ACCELERATION_TIME = 0.5  # s over which accelerations are averaged, to compare them with those of GNSS
UNMATCHED_RATIO = 3.0  # of their mean squares, beyond which the accelerometer may be aliased
SPURIOUS = 1.0  # sqrt(s): noise in proportion to an acceleration that GNSS does not bear out
UPRIGHT_BIAS = 4.0  # times the accelerometer's bias, along gravity
POOR_GYRO = 0.045  # rad/s: the bias of a very poor gyro
POOR_SCALE = 0.03  # its scale error
POOR_ACCEL = 0.3  # m/s^2: the bias of a very poor accelerometer
WILD_GYRO = 0.15  # rad/s: the bias of a gyro that was never calibrated
ROUGH_GYRO = 0.4  # share of a gyro's jitter from sample to sample that is error
NOISE_MARGIN = 2.5  # times its jitter from window to window, that is taken for its noise
PRESSURE = 1.3  # times what a wider prior would expect, at which a prior widens

# Rest.
REST_WINDOW = 0.35  # s
REST_TIME = 0.95  # s of steadiness that make a rest
LONG_REST_TIME = 4.0  # s, if the body hums or the bias has moved
REST_WINDOWS = 10.0  # of a steady spell, whose mean must also be able to be the bias
LULL_RATE = 0.01  # rad/s of a true turn in a lull of the motion
LULL_TIME = 0.5  # s for which such a turn stays steady; twice that if the body hums
BIAS_FLOOR = 2e-4  # rad/s: the least error of a window's mean
WARMING = 1e-4  # rad/s^2 at which a bias may move between two rests
RESTED_BIAS = 0.002  # rad/s by which a bias that was seen at rest may be out later
UNLEARNT_BIAS = 0.004  # rad/s of doubt, beyond which a rest has yet to show the bias
WORST_BIAS = 0.03  # rad/s of bias that a rest may show
CREEP = 0.01  # m/s of a body that stands
LEAN = 0.025  # rad between gravity and what the accelerometer reads at rest
STILL_GATE = 20.0  # chi-square with three degrees of freedom, between an epoch's readings and the spell's
STILL_FORCE = 0.02  # m/s^2 of noise in an epoch's mean
STEADY_FORCE = 0.2  # m/s^2 by which a body that is only steady may stray; as vibration, that is a hum
STEADY_RATE = 0.7  # share of the bias's doubt by which its rate may
IDLING = 0.1  # rad/s RMS that an idling motor stays below
WITNESS_MEMORY = 0.85  # share of a direction's movement that is kept from one window to the next
SEEN_TURN = 0.002  # rad that the gyro must give before a fixed direction can confirm a turn

# Cruise: a body without a model.
LEAST_SWING = 0.001  # m/s sqrt(s), so that the hold has some noise even in a simulator
SWING_MEMORY = 0.8  # s for which a swing's velocity lasts
SWING_RISE = 0.15  # s in which the mean square of the swing rises
SWING_TIME = 2.0  # s; a departure that outlasts this is travel
SWING_ARM = 0.7  # m from the IMU to the point that the body swings about
SWAY_OF_ROCKING = 22.0  # m/s of departure that is no travel, for each rad/s of rocking
TRAVEL_TIME = 9.0  # s for which travel stays the same, and in which the mean square of the swing falls
CALM_TRAVEL = 0.9  # m/s at which a body counts as travelling
SWUNG = 0.085  # rad/s at which it counts as swung about
STRAIN_TILT = 0.0043  # rad/sqrt(s) for each m/s of swing
STRAIN_BIAS = 1e-4  # rad/s/sqrt(s), likewise
CRUISE_WALK = 0.037  # 1/sqrt(s), of the departure
HEAVE_WALK = 0.32  # 1/sqrt(s), likewise upward
BEND_NOISE = 6.0  # m/s sqrt(s) for each rad/s of turn, until the bias is learnt
CALM_SPEED = 0.12  # m/s that any guess at the speed allows for
SLOW_START = 2.5  # m/s
FAST_TRAVEL = 3.5  # m/s
FASTEST = 40.0  # m/s
WEIGHTLESS = 0.5  # m/s^2
PLAIN_FORCE = 0.3  # share of g within which a specific force may be gravity alone

# Cruise: a vehicle without a speed sensor.
ROVER_SPEED = 0.6  # m/s, and the least that counts as travel
TOWN_SPEED = 9.0  # m/s
HIGHWAY_SPEED = 25.0  # m/s
SPEED_DOUBT = 0.4  # share of such a speed by which it may be out
SPEED_VARIES = 0.13  # share by which it varies
LEAST_DEPARTURE = 0.2  # m/s
CLIMB = 1.5  # m/s
SLOPE = 0.2  # of a path
VELOCITY_GUESS = 0.3  # m/s by which a velocity that was guessed, or misled, may be out

# Vehicles.
LEVER_ARM = 0.4  # m, of an IMU or an antenna whose place is not given
GIVEN_ARM = 0.02  # m
MOUNT = 0.05  # rad between the body's x axis and the direction of travel or of the airflow
MOUNT_WALK = 1.5e-3  # rad/sqrt(s)
LEAST_SLIP = 0.04  # m/s
SLIP_ANGLE = 0.005  # rad
DIVE = 0.01  # rad by which the body pitches on its springs, for each m/s^2
SKID = 0.15  # m by which the point that the vehicle turns about strays from its origin
BOUNCE = 0.25  # m, likewise as it pitches and rolls
SLIP_TIME = 0.7  # s for which slip lasts
WHEEL_SLIP = 0.02  # share of the speed
SPEED_SCALE = 0.045  # share by which a speed sensor's scale is out
FLYING_SPEED = 8.0  # m/s
WIND = 5.0  # m/s
GUST = 0.11  # m/s/sqrt(s)
LEAST_FLOW = 1.5  # m/s across an aeroplane
HOVER_SPEED = 2.0  # m/s of a multirotor through the air
DRAG = 0.35  # 1/s
DRAG_STDDEV = 0.1  # 1/s
DRAG_NOISE = 0.26  # m/s^2
DRAG_SHARE = 0.15  # of the drag, that is not in proportion to the speed
DRAG_TIME = 0.5  # s for which it lasts
THRUST_MOUNT = 0.02  # rad between the body's z axis and the thrust
SETTLED_TILT = 0.05  # rad of doubt in the tilt, beyond which its error would pass for a small drag

# Telling the vehicle by how it tilts.
TILTING_SLOW = 1.5  # s; slower tilting is a slope, or a bias
TILTING_RATIO = 1.5  # of the mean squares of tilting and of felt acceleration, that tells wheels from flight
LEAST_TILTING = 0.1  # m/s^2 of either, below which the motion says little
UPRIGHT = 0.85  # cosine of the steepest tilt on wheels
MODEL_GATE = 0.3  # of support, for or against a model, that counts as clear

# Messages.
TIMEOUT = 4.0  # s without one, after which a sensor is gone
NOISY = 0.25  # share of its steps at which a noisy sensor turns back
RATE_SPAN = 0.04  # s over which a past rate is taken, each way
FORCE_SPAN = 0.2  # s, likewise for an acceleration
GNSS_DELAY = 0.07  # s beyond `gnss_delay`
OWN_DELAY = 0.04  # s by which any one output of a sensor is late
TIMING_NOISE = 0.05  # s by which one velocity's time may be out
MAP_WALK = 5e-4  # rad/sqrt(s)

# GNSS.
CLEAR_COURSE = 2.0  # m/s at which neither slip nor a lever arm turns a course far from the heading
CHORD_TIME = 0.9  # s between the two fixes that give a first velocity
LEAST_WHITE = 0.03  # share of a fix's claimed error
WANDER = 0.25  # share of it, in a second, until the innovations show more
BRISK_SPEED = 3.0  # m/s beyond which vehicles hardly back
WANDER_OF_WHITE = 1.5  # times the white noise, in a second
ORDINARY_WANDER = 0.2  # m/sqrt(s): the most that this gives

# The magnetic field, in units of its strength.
UNKNOWN_FIELD = 0.3  # of a first field
CLEAN_FIELD = 0.023  # of a field that nothing disturbs
SOUND_FIELD = 0.04  # within which a field may vouch against the gyro
DISTURBED = 0.12  # beyond which a field is reported
FIELD_TOLERANCE = 0.028  # by which a sound compass may be out
CLEAN_NOISE = 0.5  # share of `field_noise`, where strength and dip stay the same
ROUGHNESS_GAIN = 120.0  # times `field_noise`: the time for which an unevenness lasts
ROUGHNESS_TIME = 40.0  # s over which it is averaged
FIELD_WANDER = 0.05  # share of `field_noise` across north
FIELD_WALK = 0.22  # share of `field_noise`, along north and upward in a second
COMPASS_ERROR = 0.05  # rad between a compass's north and the true one
COMPASS_WALK = 0.002  # rad/sqrt(s)
BRISK_TURN = 0.7  # rad/s at which turning shows hard iron fully
IRON_TILT = 0.08  # rad of doubt in the tilt, beyond which its error would pass for iron
IRON_ERROR = 0.3  # share of the hard iron, and of the field's variation, that a fit may miss
IRON_RIDGE = 0.004  # keeps that fit at zero along an axis that the body only turns about
SOFT_IRON = 0.005  # of a calibrated compass
POOR_SOFT_IRON = 0.1  # of one that is not
