# SPDX-License-Identifier: GPL-2.0
"""Reads a frame of the first camera, and goes on streaming until it is killed.

The arguments are the name of one of OpenCV's APIs, and the length to which the
report is padded. The report is the back end, the width and the height.
"""

import signal
import sys

import cv2


def main(api: str, length: int) -> None:
    """Opens the camera as most programs do, with no choice of format or size."""
    camera = cv2.VideoCapture(0, getattr(cv2, api))
    ok, frame = camera.read()
    if not ok:
        sys.exit("OpenCV cannot read the camera")
    height, width = frame.shape[:2]
    report = f"{camera.getBackendName()} {width} {height}"
    print(report.ljust(length), end="", flush=True)
    signal.pause()


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
