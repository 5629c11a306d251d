"""The outlets' process: a child of the daemon that only reads the run.

Both ways it speaks lines of JSON. It hears its settings, then `{"status": ...}` at least every 2 s, and
`{"end": true}` after the run's last commit. It says `{"tell": ...}` and `{"problem": ..., "text": ...}`.
"""

import os
import signal
import sys

from rig.core.garbage import without_collecting


def main() -> None:
    # Ctrl-C reaches the whole process group, and the daemon's last words are yet to be sent.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with without_collecting(for_good=True):
        from rig.outlets.process import run

    status = run()
    sys.stderr.flush()
    os._exit(status)  # a thread may still be waiting on a dead server


if __name__ == "__main__":
    main()
