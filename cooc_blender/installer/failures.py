"""Saying why uv, pip or the trainer failed. A cause is named only on evidence."""

import os
import re
import sys
from pathlib import Path

_MOST_LETTERS = 400
_RUNTIME = ("vcruntime140.dll", "vcruntime140_1.dll", "msvcp140.dll")
_NO_LIBRARY = r"DLL load failed|WinError 126\]|exit code 0xC0000135"
_NO_RUNTIME = (
    "the Microsoft Visual C++ runtime is not installed. "
    "Get it from https://aka.ms/vs/17/release/vc_redist.x64.exe"
)
# Windows translates its messages, so its errors are known by their numbers where those are shown.
_OF_THE_SYSTEM = {
    r"(WinError|os error) (4551|1260)\b|Application Control policy|blocked by group policy": (
        "Windows blocked a program or library, through Smart App Control or an application "
        "control policy. See Windows Security, or ask your administrator"
    ),
    r"Visual C\+\+ Redistributable is not installed": _NO_RUNTIME,
    r"No space left on device|Dis[ck] quota exceeded|WinError 112\]|\(os error 112\)": (
        "the disk is full. Free some space"
    ),
    r"Too many open files": "too many files are open. Raise the system's limit on them",
    r"WinError 32\]|used by another process": (
        "another program has one of its files open. Close other Blenders"
    ),
}
# The first match counts: uv reports a refused login as a missing package too, for example.
_OF_A_DOWNLOAD = {
    r"Invalid `SSL_CERT_FILE`": "SSL_CERT_FILE names no usable file of certificates",
    r"invalid peer certificate: UnknownIssuer|unable to get local issuer|self.signed certificate": (
        "the certificate of {host} is not trusted. Add its authority to the system's "
        "certificates, or set PIP_CERT to that authority's file"
    ),
    r"proxy authorization required|407 Proxy": "the proxy wants a login. Put one in HTTPS_PROXY",
    r"tunnel error|ProxyError": "the proxy gave no connection to {host}. Check the proxy settings",
    r"401 Unauthorized": "{host} wants a valid login (401)",
    r"403 Forbidden": "{host} refused access (403)",
    r"dns error|Name or service not known|failure in name resolution|getaddrinfo failed": (
        "the address of {host} could not be looked up (DNS). Check the connection"
    ),
    r"operation timed out|network timeout": "{host} did not answer in time",
    r"tcp connect error": "no connection could be made to {host}",
}
_NO_VERSION = r"Because (?:there is no version of (\S+)|(\S+) was not found in the package regis)"


def why_it_failed(printed: str, code: int = 0) -> str:
    """The cause of a program's failure, as a clause, from its output or else its exit code."""
    printed = printed.strip()
    # A crash has a negative code, or on Windows a large one that is known by its hex digits.
    if not (printed and 0 <= code <= 255):
        ending = f"exit code 0x{code:X}" if code > 255 else f"exit code {code}"
        printed = f"{printed} ({ending})" if printed else ending
    if re.search(_NO_LIBRARY, printed) and _lacks_runtime():
        return _NO_RUNTIME
    return _first_match(_OF_THE_SYSTEM, printed) or _own_words(printed)


def why_download_failed(printed: str, code: int) -> str:
    """As `why_it_failed`, for uv or pip."""
    if cause := _first_match(_OF_A_DOWNLOAD, printed):
        hosts = re.findall(r"https?://(?:[^/@\s]*@)?([\w.:-]*\w)", _own_words(printed))
        return cause.format(host=hosts[0] if hosts else "the server")
    if missing := re.search(_NO_VERSION, " ".join(printed.split())):
        return f"the index has no {missing[1] or missing[2]}"
    return why_it_failed(printed, code)


def _first_match(causes: dict[str, str], printed: str) -> str | None:
    return next((cause for sign, cause in causes.items() if re.search(sign, printed)), None)


def _lacks_runtime() -> bool:
    # Loading them would prove nothing, since Blender brings copies for its own use.
    system = Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32")
    return sys.platform == "win32" and not all((system / name).exists() for name in _RUNTIME)


def _own_words(printed: str) -> str:
    """The program's last error with the causes below it, or else its last line, on one line."""
    *before, last = re.split(r"(?im)^error: ", printed.strip())
    words = " ".join((last if before else last.rpartition("\n")[2]).split())
    if len(words) > _MOST_LETTERS:
        words = f"{words[: _MOST_LETTERS // 2]} ... {words[-_MOST_LETTERS // 2 :]}"
    return "".join(filter(str.isprintable, words)).rstrip(".")
