"""What is wrong, why, and what to do.

The page, `ehgw status`, /healthz, the metrics, the log and Home Assistant all take it from here.
"""

from ehgw.service.health.problem import HealthProblem, Level
from ehgw.service.health.survey import Health, assess

__all__ = ["Health", "HealthProblem", "Level", "assess"]
