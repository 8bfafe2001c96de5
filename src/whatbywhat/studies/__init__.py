"""Many runs of a model, on any executor: sweeps, sensitivity analysis and calibration."""

from .calibration import Calibration, calibrate
from .indices import sensitivity
from .sweeps import sweep

__all__ = ["Calibration", "calibrate", "sensitivity", "sweep"]
