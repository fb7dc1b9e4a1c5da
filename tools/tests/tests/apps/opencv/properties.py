# SPDX-License-Identifier: GPL-2.0
"""Writes one RGB frame of the first camera to standard output for each argument.

An argument is a list such as ``AUTOFOCUS=0,FOCUS=250``. Those properties have
those values for that frame, and then get back the ones that they had.
"""

import signal
import sys

import cv2


def set_property(camera: cv2.VideoCapture, name: str, value: float) -> float:
    """Sets ``CAP_PROP_<name>``, and returns the value that it had."""
    key = getattr(cv2, f"CAP_PROP_{name}")
    previous = camera.get(key)
    if not camera.set(key, value) or camera.get(key) != value:
        sys.exit(f"OpenCV cannot set {name} to {value}")
    return previous


def write_fresh_frame(camera: cv2.VideoCapture) -> None:
    """Writes a frame that the camera began after this call."""
    # Each buffer may hold an older frame, and the sensor may be latching one more.
    for _ in range(int(camera.get(cv2.CAP_PROP_BUFFERSIZE)) + 1):
        camera.grab()
    ok, frame = camera.read()
    if not ok:
        sys.exit("OpenCV cannot read the camera")
    sys.stdout.buffer.write(cv2.cvtColor(frame, cv2.COLOR_BGR2RGB).tobytes())
    sys.stdout.buffer.flush()


def main(arguments: list[str]) -> None:
    """Goes through the arguments, and then waits to be killed."""
    camera = cv2.VideoCapture(0, cv2.CAP_V4L2)
    for argument in arguments:
        pairs = [pair.split("=") for pair in argument.split(",") if pair]
        undo = [(name, set_property(camera, name, int(value))) for name, value in pairs]
        write_fresh_frame(camera)
        for name, value in reversed(undo):
            set_property(camera, name, value)
    signal.pause()


if __name__ == "__main__":
    main(sys.argv[1:])
