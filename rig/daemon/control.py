"""How a command reaches the daemon: one line of JSON each way, on loopback.

The port and a secret are in a file that only the run folder's owner can read.
"""

import contextlib
import json
import secrets
import socket
import socketserver
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from rig.core.errors import InputError, OutputsUnknownError, RigError
from rig.core.folder import RunFolder, write_whole
from rig.daemon.locks import holder_of

_LONGEST_REQUEST = 1 << 20
_ERRORS = {error.exit_status: error for error in (RigError, InputError, OutputsUnknownError)}


class NoAnswerError(RigError):
    """There is no daemon, or it is hung."""


@contextlib.contextmanager
def listening(folder: RunFolder, obey: Callable[[Any, Any], object]) -> Iterator[None]:
    """`obey` is called on a thread of the request's own, and may raise `RigError`."""
    secret = secrets.token_hex(16)

    class Request(socketserver.StreamRequestHandler):
        timeout = 2

        def handle(self) -> None:
            with contextlib.suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
                request = json.loads(self.rfile.readline(_LONGEST_REQUEST))
                if secrets.compare_digest(request["secret"], secret):
                    try:
                        reply = {"answer": obey(request.get("verb"), request.get("arguments", {}))}
                    except RigError as error:
                        reply = {"error": str(error), "status": error.exit_status}
                    self.wfile.write(json.dumps(reply).encode() + b"\n")

    def serve() -> None:
        while not ended.is_set():  # `serve_forever` would wake twice a second, and be as slow to end
            server.handle_request()

    ended, thread = threading.Event(), threading.Thread(target=serve, name="control", daemon=True)
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Request) as server:
        address = {"port": server.server_address[1], "secret": secret}
        write_whole(folder.control, json.dumps(address), private=True)
        thread.start()
        try:
            yield
        finally:
            folder.control.unlink(missing_ok=True)
            ended.set()
            with contextlib.suppress(OSError):
                socket.create_connection(("127.0.0.1", server.server_address[1]), 1.0).close()  # to wake it
            thread.join(1.0)


def await_ready(folder: RunFolder, patience_s: float) -> None:
    """Wait for a daemon that is starting to take commands, but no longer than it lives."""
    deadline = time.monotonic() + patience_s
    while not folder.control.exists() and time.monotonic() < deadline and holder_of(folder.lock):
        time.sleep(0.05)


def ask(folder: RunFolder, verb: str, arguments: Mapping[str, object], timeout_s: float = 240.0) -> Any:
    """Give the daemon a verb and return its answer, or raise its error."""
    try:
        address = json.loads(folder.control.read_bytes())
        with socket.create_connection(("127.0.0.1", address["port"]), timeout_s) as link:
            request = {"secret": address["secret"], "verb": verb, "arguments": arguments}
            link.sendall(json.dumps(request).encode() + b"\n")
            with link.makefile("rb") as replies:
                reply = json.loads(replies.readline())
    except PermissionError:
        raise NoAnswerError(f"only the owner of {folder.path} can control its run") from None
    except TimeoutError:
        raise NoAnswerError(f"the daemon of {folder.path} did not answer within {timeout_s:g} s") from None
    except (OSError, ValueError):
        raise NoAnswerError(
            f"the daemon of {folder.path} is starting or ending, and gave no answer"
        ) from None
    if "error" in reply:
        raise _ERRORS[reply["status"]](reply["error"])
    return reply["answer"]
