"""From what a sensor publishes to a concentration in the field's unit."""

from __future__ import annotations

import math
from dataclasses import dataclass

from dkf_seek_ros.common.values import LARGEST

# The `raw_units` of olfaction_msgs/GasSensor.
UNKNOWN, VOLT, AMPERE, PPM, PPB, OHM, NOT_VALID = 0, 1, 2, 3, 4, 5, 255


class BadReading(ValueError):
    """This reading or pose cannot be used. The message says why."""


@dataclass(frozen=True)
class Calibration:
    """concentration = `scale` · value + `offset`.

    The value is the raw reading or, with `power_law` = (R0, a, b), the c that solves a metal-oxide
    sensor's curve R / R0 = a · c^b for the raw resistance R. A raw reading in ppm or ppb is first turned
    into the field's unit, of which `per_ppm` make one ppm.
    """

    scale: float = 1.0
    offset: float = 0.0
    power_law: tuple[float, float, float] | None = None
    per_ppm: float | None = 1.0  # None where that is not known

    def concentration(self, raw: float, units: int = UNKNOWN) -> float:
        """Convert a raw reading. Raises BadReading."""
        self._check_units(units)
        if not math.isfinite(raw):
            raise BadReading("a reading is NaN or infinite")
        value = raw
        if units in (PPM, PPB):
            if self.per_ppm is None:
                raise BadReading("the readings are in ppm or ppb, and plume.unit is mg/m3: set plume.gas")
            value = raw * self.per_ppm / (1000 if units == PPB else 1)
        if self.power_law:
            reference, factor, exponent = self.power_law
            if raw <= 0:
                raise BadReading("a resistance is not above 0")
            logarithm = (math.log(raw) - math.log(reference) - math.log(factor)) / exponent
            value = math.exp(logarithm) if logarithm < math.log(LARGEST) else math.inf
        concentration = self.scale * value + self.offset
        if not abs(concentration) < LARGEST:
            raise BadReading("a reading is too large to be a concentration")
        return concentration

    def _check_units(self, units: int) -> None:
        if units == NOT_VALID:
            raise BadReading("the sensor marks its reading as not valid")
        if units > OHM:
            raise BadReading(f"raw_units is {units}, which is no unit of a gas sensor")
        if units == OHM and not self.power_law and self.scale > 0:
            raise BadReading("the readings are ohms, which fall as gas rises: set sensor.power_law")
        if units not in (UNKNOWN, OHM) and self.power_law:
            raise BadReading(f"sensor.power_law takes ohms, but raw_units is {units}")
