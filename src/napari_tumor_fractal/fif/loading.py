"""Saved models, read back."""

from pathlib import Path
from typing import Any

from ..errors import InputError
from ..io.json_files import read_json
from .checks import choice
from .curve import curve_from_dict
from .families import FAMILIES
from .storage import FORMAT, VERSION, decode
from .surfaces import surface_from_dict


def from_dict(saved: Any) -> Any:
    """The FIF, Curve, CurveFit or Surface whose `to_dict` gave this."""
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        raise InputError(f'This is not an interpolation model: it lacks "format": "{FORMAT}". Choose a saved model.')
    if saved.get("version") != VERSION:
        raise InputError(
            f"The model has version {saved.get('version')!r}, and this release reads version {VERSION}. "
            "Update napari-tumor-fractal."
        )
    readers = {"function": _function_from_dict, "curve": curve_from_dict, "surface": surface_from_dict}
    try:
        return readers[choice(saved["kind"], readers, "kind of model")](saved)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(f"The model is incomplete or damaged ({error!r}). Save it again from its source.") from error


def load(path: str | Path) -> Any:
    """The model in a JSON file written by `save`."""
    return from_dict(read_json(path))


def _function_from_dict(saved: dict[str, Any]) -> Any:
    build = FAMILIES[choice(saved["family"], FAMILIES, "family")]
    return build(**{name: decode(value) for name, value in saved["arguments"].items()})
