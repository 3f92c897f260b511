"""Package indexes on the loopback address, with tiny wheels, for the real uv to install from."""

import io
import ssl
import subprocess
import threading
import zipfile
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


def wheel(name, version, files=None, requires=()):
    """The file name and the bytes of a wheel."""
    about, content = f"{name}-{version}.dist-info", io.BytesIO()
    metadata = ["Metadata-Version: 2.1", f"Name: {name}", f"Version: {version}"]
    files = (files or {}) | {
        f"{about}/METADATA": "\n".join(metadata + [f"Requires-Dist: {one}" for one in requires]),
        f"{about}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    }
    files[f"{about}/RECORD"] = "".join(f"{path},,\n" for path in [*files, f"{about}/RECORD"])
    with zipfile.ZipFile(content, "w") as archive:
        for path, text in files.items():
            archive.writestr(path, text)
    return f"{name}-{version}-py3-none-any.whl", content.getvalue()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        wheels, last = self.server.wheels, self.path.rstrip("/").rpartition("/")[2]
        links = [f'<a href="/{one}">{one}</a>' for one in wheels if one.startswith(f"{last}-")]
        body = wheels.get(last.replace("%2B", "+")) or "".join(links).encode()
        self.send_response(self.server.status or (200 if body else 404))
        self.send_header("Content-Type", "text/html")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)

    do_HEAD = do_CONNECT = do_GET  # noqa: N815 (the base class looks for these names)

    def log_message(self, *arguments):
        pass


@contextmanager
def serving(*wheels, status=None, certificate=None):
    """Yield the address of an index of `wheels`, or of a server that only answers `status`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.wheels, server.status = dict(wheels), status
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http{'s' if certificate else ''}://127.0.0.1:{server.server_port}"
        server.shutdown()


def make_authority(folder):
    """Return a new authority's certificate, and the key and certificate that it gives a server."""
    authority, server = folder / "authority.pem", folder / "server.pem"
    (folder / "config").write_text("[req]\ndistinguished_name=names\n[names]\n")

    def issue(name, *arguments):
        command = ["openssl", "req", "-config", "config", "-x509", "-nodes", "-newkey", "ec"]
        command += ["-pkeyopt", "ec_paramgen_curve:P-256", "-subj", f"/CN={folder.name} {name}"]
        command += ["-keyout", f"{name}.key", "-out", f"{name}.pem", *arguments]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    issue("authority", "-addext", "basicConstraints=critical,CA:TRUE")
    signed = "-CA", "authority.pem", "-CAkey", "authority.key"
    issue("server", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    server.write_bytes(server.read_bytes() + (folder / "server.key").read_bytes())
    return authority, server
