"""Ctrl-C normally unwinds the work. Python can't do that in the middle of a long kernel, or of compiling one."""

import os
import signal
import socket
import threading
import time

INTERRUPTED = 130
PATIENCE = 1.5  # seconds


def stop_soon_after_ctrl_c() -> None:
    """Watch from another thread, and end the process if it is slow to stop by itself."""
    heard, wake = socket.socketpair()
    wake.setblocking(False)
    signal.set_wakeup_fd(wake.fileno())

    def watch() -> None:
        with heard, wake:
            while heard.recv(1) != bytes([signal.SIGINT]):
                pass
            time.sleep(PATIENCE)
            os._exit(INTERRUPTED)

    threading.Thread(target=watch, daemon=True).start()
