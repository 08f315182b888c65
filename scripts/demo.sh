#!/usr/bin/env bash
# Sets everything up, then opens napari with a sample analysed. With no display, the results go to results/.
EXTRAS=qt,medical
source "$(dirname "$0")/setup.sh"
if has_display; then qt_libraries; fi
exec tumor-fractal demo "$@"
