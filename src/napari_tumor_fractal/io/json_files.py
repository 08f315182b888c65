"""JSON files, in any of the encodings that editors write."""

import json
from pathlib import Path
from typing import Any

from ..errors import InputError
from .text import read_text


def read_json(path: str | Path) -> Any:
    text, name = read_text(path), Path(path).name
    try:
        return json.loads(text)
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to be one of this program's files.") from None
    except ValueError as error:
        raise InputError(f"{name} is not valid JSON, or is cut off: {error}. Correct it, or save it again.") from None
