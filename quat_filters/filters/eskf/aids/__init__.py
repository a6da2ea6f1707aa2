"""The aids: sensors, motion models and rest. Each is a file that keeps one contract.

- `assume(state)` gives its own block of the state a prior, once. The block lasts through gaps and changes of model.
- `start` takes the states that the aid defines from its first message, such as the position from a fix.
- `predict` is the process model of its states. An aid whose states are constants has none.
- `model` is a pure function of the state and one message, at that message's own time. It fills a `Measurement`.

No aid corrects the state, judges itself, or knows of another. `fusion.fuse` does the first, and the bank the second.
"""

from quat_filters.numerics import kernel

# In the order of fusion.
REST, CRUISE, ROLLING, AIRFLOW, DRAG, WHEELS, AIRSPEED, HEADING, POSE, VELOCITY, FIX, FIELD = range(12)
NAMES = (
    *("rest", "cruise", "rolling", "airflow", "drag"),
    *("wheels", "airspeed", "heading", "pose", "velocity", "fix", "field"),
)
COUNT = len(NAMES)

# Sets of aids are bit masks.
MODELS = 1 << ROLLING | 1 << AIRFLOW | 1 << DRAG
SPEEDS = 1 << WHEELS | 1 << AIRSPEED
GNSS = 1 << VELOCITY | 1 << FIX
YAWS = 1 << HEADING | 1 << POSE | 1 << FIELD


@kernel
def has(mask: int, aid: int) -> bool:
    return mask >> aid & 1 == 1


@kernel
def has_several(members: int) -> bool:
    return members & (members - 1) != 0
