#!/usr/bin/env bash
# Gives Debian 12 two programs of Debian 13: Blender 4.3, for the tests that need a window, and
# Wine 10, for those of the Windows build. Run it as root.
#
# It installs a small Debian 13 into a folder, and writes a launcher for each program into
# FOLDER/launcher. That starts it in a mount namespace of its own, in which Debian 13's /usr stands
# in for the system's. Homes, /tmp and /usr/local stay as they are. OpenBLAS is left out on purpose:
# this Blender's NumPy is then as slow as the one in blender.org's builds.
set -euo pipefail
root=${1:?"usage: $0 FOLDER"}
export DEBIAN_FRONTEND=noninteractive

packages=(
  blender python3-numpy python3-requests libgl1-mesa-dri libglx-mesa0 libgl1 libegl1 wine wine64
)
if [ ! -x "$root/usr/bin/apt-get" ] || [ -e "$root/debootstrap" ]; then
  # shellcheck disable=SC2016 # apt fills that in, not the shell.
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
  debootstrap --variant=minbase trixie "$root" "$mirror" >/dev/null
fi
if [ "$(cat "$root/complete" 2>/dev/null)" != "${packages[*]}" ]; then
  chroot "$root" apt-get update -qq
  chroot "$root" apt-get install -y -qq --no-install-recommends "${packages[@]}" >/dev/null
  echo "${packages[*]}" >"$root/complete"
fi

mkdir -p "$root/launcher"
for program in blender wine wineserver; do
  cat >"$root/launcher/$program" <<'LAUNCHER'
#!/bin/sh
launcher=$(readlink -f "$0")
exec unshare --mount sh -ec '
  mount --bind /usr/local "$0/usr/local"
  mount --bind "$0/etc/alternatives" /etc/alternatives
  mount --bind "$0/etc/ld.so.cache" /etc/ld.so.cache
  mount --rbind "$0/usr" /usr
  exec "$@"' "$(dirname "$(dirname "$launcher")")" "/usr/bin/$(basename "$launcher")" "$@"
LAUNCHER
  chmod +x "$root/launcher/$program"
done
