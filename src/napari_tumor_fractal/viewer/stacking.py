"""Widgets under each other."""

from qtpy.QtWidgets import QVBoxLayout, QWidget


def stack(parent: QWidget, *widgets: QWidget, spacing: int = 3, page: bool = False) -> None:
    """Lay `widgets` out in `parent`. A `page`, such as a tab, has a margin and keeps them at its top."""
    layout = QVBoxLayout(parent)
    layout.setContentsMargins(*((2, 4, 2, 0) if page else (0, 0, 0, 0)))
    layout.setSpacing(spacing)
    for widget in widgets:
        layout.addWidget(widget)
    if page:
        layout.addStretch()
