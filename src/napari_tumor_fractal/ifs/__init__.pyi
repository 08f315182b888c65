from .codes import load_ifs as load_ifs
from .codes import save_ifs as save_ifs
from .fit import IFSFit as IFSFit
from .fit import fit_ifs as fit_ifs
from .presets import PRESETS as PRESETS
from .presets import preset as preset
from .system import IFS as IFS
from .system import map_from_points as map_from_points
