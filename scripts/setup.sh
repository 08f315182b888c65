# Sourced by the other scripts: makes .venv with the extras in $EXTRAS, and activates it.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# Installs those of the named Debian packages that are missing. Other systems bring their own.
debian_packages() {
  command -v apt-get >/dev/null || return 0
  local missing=() name sudo=()
  for name in "$@"; do
    # Newer releases add t64 to some names.
    [[ "$(dpkg-query -W -f '${db:Status-Abbrev}' "$name" "${name}t64" 2>/dev/null)" == *ii* ]] || missing+=("$name")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  [ "$(id -u)" = 0 ] || sudo=(sudo)
  echo "Installing ${missing[*]}"
  "${sudo[@]}" apt-get update -qq
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

qt_libraries() {
  debian_packages libgl1 libegl1 libopengl0 libgl1-mesa-dri libglx-mesa0 libglib2.0-0 libfontconfig1 libdbus-1-3 \
    fonts-dejavu-core libx11-xcb1 libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-randr0 \
    libxcb-shape0 libxcb-xfixes0 libxcb-sync1 "$@"
}

has_display() { [ "$(uname)" != Linux ] || [ -n "${DISPLAY:-}${WAYLAND_DISPLAY:-}" ]; }

if [ ! -e .venv/pyvenv.cfg ]; then
  python=${PYTHON:-python3}
  command -v "$python" >/dev/null && "$python" -c 'import ensurepip' 2>/dev/null || debian_packages python3-venv
  "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; set PYTHON to one.")'
  "$python" -m venv .venv
fi
export PATH="$PWD/.venv/bin:$PWD/.venv/Scripts:$PATH"
if ! cmp -s pyproject.toml ".venv/installed-$EXTRAS"; then
  echo "Installing into .venv. The first time, this takes a few minutes."
  python -m pip install --quiet --editable ".[$EXTRAS]"
  cp pyproject.toml ".venv/installed-$EXTRAS"
fi
