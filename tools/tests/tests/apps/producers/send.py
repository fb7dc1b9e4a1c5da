# SPDX-License-Identifier: GPL-2.0
"""usage: send.py LIBRARY WIDTH HEIGHT FILE

Sends the RGB frames in FILE in a loop, and prints a dot after each.
"""

import itertools
import sys
import time

import numpy as np

library, width, height = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
frames = np.fromfile(sys.argv[4], np.uint8).reshape(-1, height, width, 3)

if library == "pyvirtualcam":
    import pyvirtualcam

    send = pyvirtualcam.Camera(width, height, fps=2).send
else:
    import pyfakewebcam

    send = pyfakewebcam.FakeWebcam("/dev/video20", width, height).schedule_frame

for frame in itertools.cycle(frames):
    send(frame)
    print(end=".", flush=True)
    time.sleep(0.5)
