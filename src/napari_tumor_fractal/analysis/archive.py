"""A saved analysis, with what was drawn over it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..progress import Progress, silent
from .analysis import Analysis
from .tfa import SavedLayer, read_tfa, write_tfa


@dataclass(frozen=True, eq=False)
class Archive:
    """An analysis, the transform of the layer that it was made on, and the strokes and models drawn over it."""

    analysis: Analysis
    placement: dict[str, Any]
    layers: tuple[SavedLayer, ...]


def save_analysis(
    analysis: Analysis,
    path: str | Path,
    placement: dict[str, Any] | None = None,
    layers: Sequence[SavedLayer] = (),
    progress: Progress = silent,
) -> None:
    write_tfa(path, analysis.source, analysis.settings, analysis.frames, placement, layers, progress)


def load_archive(path: str | Path) -> Archive:
    source, settings, saved = read_tfa(Path(path))
    return Archive(Analysis(source, settings, saved["frames"]), saved["placement"], saved["layers"])


def load_analysis(path: str | Path) -> Analysis:
    """Open a saved analysis. The numbers are those that were saved; nothing is measured again.

    Parameters
    ----------
    path : str or Path
        A .tfa file.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> ntf.analyze(np.hypot(*np.ogrid[-40:41, -40:41]) < 30).save("disc.tfa")
    >>> ntf.load_analysis("disc.tfa").table.mean_radius.round().tolist()
    [30.0]
    """
    return load_archive(path).analysis
