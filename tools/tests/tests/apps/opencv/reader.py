# SPDX-License-Identifier: GPL-2.0
"""Writes the frames of the camera in the argument to standard output, as RGB."""

import sys

import cv2


def main(device: str) -> None:
    """Reads as most programs do, with no choice of format or size."""
    camera = cv2.VideoCapture(device, cv2.CAP_V4L2)
    while True:
        ok, frame = camera.read()
        if not ok:
            sys.exit(f"OpenCV cannot read {device}")
        sys.stdout.buffer.write(cv2.cvtColor(frame, cv2.COLOR_BGR2RGB).tobytes())


if __name__ == "__main__":
    main(sys.argv[1])
