#!/usr/bin/env bash
# Sets everything up, then runs the tests; arguments go to pytest. With no display, it starts a virtual one.
EXTRAS=dev
source "$(dirname "$0")/setup.sh"
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 OPENCV_FOR_THREADS_NUM=1 LP_NUM_THREADS=1  # the tests already use every core
if has_display; then
  qt_libraries
  exec pytest -n auto --maxprocesses 4 --dist worksteal "$@"
fi
qt_libraries xvfb xauth
exec xvfb-run -a -s "-screen 0 1366x768x24" pytest -n auto --maxprocesses 4 --dist worksteal "$@"
