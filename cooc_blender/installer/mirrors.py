"""Having uv use the mirrors, the proxy and the certificates that pip would."""

import configparser
import os
import ssl
import sys
from pathlib import Path

from . import InstallError

_UV_NAMES = {
    "index-url": ("UV_DEFAULT_INDEX", "UV_INDEX_URL"),
    "extra-index-url": ("UV_INDEX", "UV_EXTRA_INDEX_URL"),
    "find-links": ("UV_FIND_LINKS",),
    "trusted-host": ("UV_INSECURE_HOST",),
    "proxy": ("ALL_PROXY", "all_proxy"),
}
"""For each setting of pip, the variable that uv takes it from, and any other that does as well."""


def pip_settings() -> dict[str, str]:
    """The settings in pip's configuration files and variables, by names such as "index-url"."""
    files = configparser.RawConfigParser()
    for path in _pip_files():
        try:
            files.read(path, "locale")
        except (configparser.Error, UnicodeError) as error:
            raise InstallError(f"{path} is not a valid pip configuration: correct it.") from error
    sections = (files[name] for name in ("global", "install") if name in files)
    settings = {name.replace("_", "-"): text for one in sections for name, text in one.items()}
    # pip passes over an extra index that has gone, so old files name some. uv would stop at one.
    settings.pop("extra-index-url", None)
    for name, text in os.environ.items():
        if name.startswith("PIP_") and text:
            settings[name.removeprefix("PIP_").lower().replace("_", "-")] = text
    return settings


def _pip_files() -> list[Path]:
    """The files that pip reads outside an environment. A later one overrides an earlier."""
    home, chosen = Path.home(), os.environ.get("PIP_CONFIG_FILE", "")
    if chosen == os.devnull:
        return []
    if sys.platform == "win32":
        shared = [Path(os.environ.get("PROGRAMDATA", "C:/ProgramData"), "pip/pip.ini")]
        own = [home / "pip/pip.ini", Path(os.environ.get("APPDATA", home), "pip/pip.ini")]
    else:
        folders = (os.environ.get("XDG_CONFIG_DIRS") or "/etc/xdg").split(os.pathsep)
        shared = [*(Path(folder, "pip/pip.conf") for folder in folders), Path("/etc/pip.conf")]
        config = Path(os.environ.get("XDG_CONFIG_HOME") or home / ".config")
        own = [home / ".pip/pip.conf", config / "pip/pip.conf"]
    if sys.platform == "darwin":
        shared = [Path("/Library/Application Support/pip/pip.conf")]
        own.append(home / "Library/Application Support/pip/pip.conf")
    return shared + ([Path(chosen)] if os.path.isfile(chosen) else own)


def searches(pip: dict[str, str]) -> list[list[str]]:
    """The ways for uv to search the user's indexes, as arguments to try in turn.

    uv stops at the first index that has any version of a package, while pip looks in all of them.
    """
    if pip.get("no-index", "").lower() in ("1", "true", "yes", "on"):
        return [["--no-index"]]
    return [[], ["--index-strategy=unsafe-best-match"]] if "extra-index-url" in pip else [[]]


def for_uv(pip: dict[str, str], variables: dict[str, str], scratch: Path) -> dict[str, str]:
    """`variables` with pip's settings added under uv's names. Those that uv has already stay."""
    added = {"UV_SYSTEM_CERTS": "1"}
    for setting, names in _UV_NAMES.items():
        text = pip.get(setting, "")
        value = ",".join(_places(text)) if setting == "find-links" else " ".join(text.split())
        if value and not any(map(variables.get, names)):
            added[names[0]] = value
    if pip.get("cert"):
        bundle = scratch / "certificates.pem"
        bundle.write_bytes(_trusted_with(Path(os.path.expanduser(pip["cert"]))))
        added["SSL_CERT_FILE"] = str(bundle)
    return variables | added


def _places(text: str) -> list[str]:
    """The addresses and folders in a list of them. As in pip, a missing folder is passed over."""
    places = [text] if os.path.isdir(text) else list(map(os.path.expanduser, text.split()))
    return [
        place if "://" in place else Path(place).absolute().as_uri().replace(",", "%2C")
        for place in places
        if "://" in place or os.path.exists(place)
    ]


def _trusted_with(cert: Path) -> bytes:
    """The certificates in a file or folder, followed by those that this Python trusts.

    Given a file, uv trusts nothing else, and a studio's may hold only the authority of its mirror.
    """
    files = [one for one in cert.iterdir() if one.is_file()] if cert.is_dir() else [cert]
    files += [Path(one) for one in [ssl.get_default_verify_paths().cafile] if one]
    try:
        listed = [path.read_bytes() for path in files]
    except OSError as error:
        raise InstallError(
            f"Cannot read the certificates in {error.filename}: {error.strerror}. "
            "Check PIP_CERT, or cert in pip's configuration."
        ) from error
    stored = ssl.create_default_context().get_ca_certs(binary_form=True)
    return b"\n".join([*listed, *(ssl.DER_cert_to_PEM_cert(one).encode() for one in stored)])
