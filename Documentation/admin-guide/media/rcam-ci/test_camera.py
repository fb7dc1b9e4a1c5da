# SPDX-License-Identifier: GPL-2.0
import os

import cv2


def test_the_camera_shows_the_clip_frame_by_frame() -> None:
    camera = cv2.VideoCapture(os.environ["RCAM_DEVICE"], cv2.CAP_V4L2)
    clip = cv2.VideoCapture("clip.mp4")
    # OpenCV throws a camera's first frame away.
    assert clip.grab()

    while (expected := clip.read()[1]) is not None:
        ok, frame = camera.read()
        assert ok
        assert cv2.absdiff(frame, expected).mean() < 8
