"""Traffic demand: random arrivals, and users' arrival tables and SUMO route files."""

from carla_app.demand.arrivals import Arrival, Demand, poisson_arrivals
from carla_app.demand.files import read_demand

__all__ = ["Arrival", "Demand", "poisson_arrivals", "read_demand"]
