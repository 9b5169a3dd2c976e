"""The command line: parse, call a public function, print."""

import time

STARTED = time.monotonic()  # --time-limit counts from here
