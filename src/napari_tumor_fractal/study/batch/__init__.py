"""Many files, analysed alike."""

from .run import Batch, analyze_batch

__all__ = ["Batch", "analyze_batch"]
