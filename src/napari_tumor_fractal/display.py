"""How results print, show in a notebook and plot themselves."""

from importlib import import_module
from pathlib import Path
from typing import Any


class Displayed:
    """A result with a brief text, an HTML table and a figure. A dataclass needs ``repr=False`` to print briefly."""

    def plot(self, path: str | Path | None = None) -> Any:
        """Draw the data with the fits that are quoted.

        Parameters
        ----------
        path : str or Path, optional
            A .png, .svg or .pdf file to write. Without it, the figure is pyplot's, for ``plt.show()`` or a notebook.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> len(ntf.box_dimension(ntf.simulate.rough_colony(256, alpha=0.6)).plot("boxes.svg").axes)
        2
        """
        return _views().plot(self, path)

    def __repr__(self) -> str:
        return str(_views().text_of(self))

    def _repr_html_(self) -> str:
        return str(_views().html_of(self))


def _views() -> Any:
    # The views know every kind of result, so they come last among the stages, and are loaded only when one is shown.
    return import_module(".study.views", __package__)
