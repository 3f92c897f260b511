"""Saying why uv or pip failed. A cause is named only on evidence."""

import re

from .failures import first_match, own_words, why_it_failed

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


def why_download_failed(printed: str, code: int) -> str:
    """As `why_it_failed`, for uv or pip."""
    if cause := first_match(_OF_A_DOWNLOAD, printed):
        hosts = re.findall(r"https?://(?:[^/@\s]*@)?([\w.:-]*\w)", own_words(printed))
        return cause.format(host=hosts[0] if hosts else "the server")
    if missing := re.search(_NO_VERSION, " ".join(printed.split())):
        return f"the index has no {missing[1] or missing[2]}"
    return why_it_failed(printed, code)
