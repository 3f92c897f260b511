#!/usr/bin/env bash
# Gives Debian 12 the Blender 4.3 of Debian 13, for the tests that need a window. Run it as root.
#
# It installs a small Debian 13 into a folder, and writes a launcher, FOLDER/launcher/blender. That
# starts Blender in a mount namespace of its own, in which Debian 13's /usr stands in for the
# system's. Homes, /tmp and /usr/local stay as they are. OpenBLAS is left out on purpose: this
# Blender's NumPy is then as slow as the one in blender.org's builds.
set -euo pipefail
root=${1:?"usage: $0 FOLDER"}
export DEBIAN_FRONTEND=noninteractive

if [ ! -e "$root/complete" ]; then
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
  [ -x "$root/usr/bin/apt-get" ] && [ ! -e "$root/debootstrap" ] ||
    debootstrap --variant=minbase trixie "$root" "$mirror" >/dev/null
  chroot "$root" apt-get update -qq
  chroot "$root" apt-get install -y -qq --no-install-recommends \
    blender python3-numpy python3-requests libgl1-mesa-dri libglx-mesa0 libgl1 libegl1 >/dev/null
  touch "$root/complete"
fi

mkdir -p "$root/launcher"
cat >"$root/launcher/blender" <<'LAUNCHER'
#!/bin/sh
root=$(dirname "$(dirname "$(readlink -f "$0")")")
exec unshare --mount sh -ec '
  mount --bind /usr/local "$0/usr/local"
  mount --bind "$0/etc/alternatives" /etc/alternatives
  mount --bind "$0/etc/ld.so.cache" /etc/ld.so.cache
  mount --rbind "$0/usr" /usr
  exec /usr/bin/blender "$@"' "$root" "$@"
LAUNCHER
chmod +x "$root/launcher/blender"
