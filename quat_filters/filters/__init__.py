"""The filters, and the table of their names."""

from quat_filters.filters.adaptive_qkf import AdaptiveQkf
from quat_filters.filters.aekf import Aekf
from quat_filters.filters.airspeed_kf import AirspeedKf
from quat_filters.filters.base import Filter
from quat_filters.filters.complementary import Complementary
from quat_filters.filters.eskf import Eskf
from quat_filters.filters.fuzzy_complementary import FuzzyComplementary
from quat_filters.filters.gauss_newton_ekf import GaussNewtonEkf
from quat_filters.filters.madgwick import Madgwick
from quat_filters.filters.mekf import Mekf
from quat_filters.filters.qkf import Qkf
from quat_filters.filters.slerp_mekf import SlerpMekf

FILTERS: dict[str, type[Filter]] = {
    "eskf": Eskf,
    "gauss_newton_ekf": GaussNewtonEkf,
    "qkf": Qkf,
    "adaptive_qkf": AdaptiveQkf,
    "aekf": Aekf,
    "mekf": Mekf,
    "slerp_mekf": SlerpMekf,
    "fuzzy_complementary": FuzzyComplementary,
    "complementary": Complementary,
    "airspeed_kf": AirspeedKf,
    "madgwick": Madgwick,
}
