"""Expected time and area in red, and the reserves that minimise the summed areas (Biard et al. 2009).

Y(t) is claims less premium. The time that Y spends at each level is its occupation measure. The measure's tail at a
capital is the time in red (`order` 0), and its stop-loss the area (`order` 1).
"""

from xlrisk.ruin.red.deviations import RateOptions, area_rate
from xlrisk.ruin.red.questions import RedOptions, area_in_red, time_in_red
from xlrisk.ruin.red.reserves import ReserveOptions, allocate_reserve

__all__ = ["RateOptions", "RedOptions", "ReserveOptions", "allocate_reserve", "area_in_red", "area_rate", "time_in_red"]
