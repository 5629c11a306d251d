"""A LAN/GPIB gateway's VXI-11 core channel before one simulated instrument. It needs no port mapper."""

import socketserver
import struct
import threading
import time
from contextlib import contextmanager

CREATE_LINK, WRITE, READ, CLEAR = 10, 11, 12, 15
TIMED_OUT, END = 15, 4


def _words(*values):
    return struct.pack(f">{len(values)}I", *values)


class _Client(socketserver.StreamRequestHandler):
    def handle(self):
        while head := self.rfile.read(4):
            call = self.rfile.read(int.from_bytes(head) & 0x7FFFFFFF)
            try:
                result = self.answer(int.from_bytes(call[20:24]), call[40:])
            except ConnectionError:
                return
            reply = call[:4] + _words(1, 0, 0, 0, 0) + result
            self.wfile.write(_words(0x80000000 | len(reply)) + reply)

    def answer(self, procedure, arguments):
        port = self.server.port  # the instrument's side outlives a client, as on a real bus
        if procedure == CREATE_LINK:
            return _words(0, 1, 0, 4096)
        if procedure == WRITE:
            size = int.from_bytes(arguments[16:20])
            port.write(arguments[20 : 20 + size])
            return _words(0, size)
        if procedure == READ:
            try:
                data = port.read(int.from_bytes(arguments[8:12]) / 1000)
            except TimeoutError:
                return _words(TIMED_OUT, 0, 0)
            return _words(0, END, len(data)) + data + bytes(-len(data) % 4)
        if procedure == CLEAR:
            port.close()
            self.server.port = self.server.reopen()
        return _words(0)


@contextmanager
def gateway(bench, name):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Client) as server:
        server.reopen = lambda: bench.connect(name, time.sleep)
        server.port = server.reopen()
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield f"TCPIP::127.0.0.1,{server.server_address[1]}::gpib0,5::INSTR"
        finally:
            server.shutdown()
            thread.join()
