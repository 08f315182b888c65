from . import shapes as shapes
from .camera import photograph as photograph
from .growth import simulate_growth as simulate_growth
from .growth_plan import plan_experiment as plan_experiment
from .lattice import lattice_heights as lattice_heights
from .rough import rough_colony as rough_colony
from .rough import rough_front as rough_front
