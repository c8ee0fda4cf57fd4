"""Writes one JACK port to standard output as floats, until standard input closes."""

import os
import queue
import sys
import threading

import jack

if __name__ == "__main__":
    blocks = queue.SimpleQueue()

    def write():
        while True:
            os.write(1, blocks.get())

    client = jack.Client("tap", no_start_server=True)
    port = client.inports.register("in")
    client.set_process_callback(lambda frames: blocks.put(bytes(port.get_buffer())))
    threading.Thread(target=write, daemon=True).start()
    with client:
        client.connect(sys.argv[1], port)
        sys.stdin.read()
