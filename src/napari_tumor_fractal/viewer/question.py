"""The line at the top of a dock that says what it is for."""

from qtpy.QtWidgets import QLabel

from .controls import paragraph


def question(text: str) -> QLabel:
    label = paragraph(text)
    label.setStyleSheet("font-weight: bold")
    return label
