"""A stand-in for the SuiteSparse collection, on 127.0.0.1."""

import ssl
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from .writers import clean_matrix_market, tar


class Mirror:
    """`faults` are what the next requests meet: a status, a wait in seconds, the address of a
    redirect, or a function that spoils the bytes. The length that is announced is the true one
    only for the fault "cut"."""

    def __init__(self):
        self.address, self.files, self.requests, self.faults = "", {}, [], []
        self._names = []

    def add(self, full_name, a):
        """`a` is a SciPy matrix, or the bytes of its file."""
        name = full_name.partition("/")[2]
        data = a if isinstance(a, bytes) else clean_matrix_market(a)
        members = {f"{name}/{name}_b.mtx": b"0", f"{name}/{name}.mtx": data}
        self.files[f"/MM/{full_name}.tar.gz"] = tar(members)
        self._names.append(full_name)
        lines = [f"{x.replace('/', ',')},1,1,1,1,0,0,1,1,1,a problem,1" for x in self._names]
        index = [str(len(lines)), "08-Oct-2020 17:09:58", *lines, ""]
        self.files["/files/ssstats.csv"] = "\n".join(index).encode()


@contextmanager
def serving(certificate=None):
    """With the file of a certificate and its key, it speaks HTTPS."""
    mirror = Mirror()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            mirror.requests.append(self.path)
            fault = mirror.faults.pop(0) if mirror.faults else None
            data = mirror.files.get(self.path)
            if str(fault).startswith("http"):
                self.send_response(302)
                self.send_header("Location", fault + self.path)
                self.end_headers()
                return
            if data is None or isinstance(fault, int):
                self.send_error(fault or 404)
                return
            if isinstance(fault, float):
                time.sleep(fault)
            data = fault(data) if callable(fault) else data
            self.send_response(200)
            self.send_header("Content-Length", str(len(data)))
            self.end_headers()
            self.wfile.write(data[: len(data) // 2] if fault == "cut" else data)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.handle_error = lambda *_: None  # a client that has timed out
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        mirror.address = f"http{'s' * bool(certificate)}://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield mirror
        finally:
            server.shutdown()
            thread.join()
