# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=sh
#
# A user's script for rcam 0.1.0, which relies only on that release's manual. It
# must not follow later changes to rcam. It leaves the modules loaded, and two
# frames in the current directory.
set -eux

cameras=/sys/kernel/config/rcam_sim

# has FILE VALUE
has() {
	[ "$(cat "$1")" = "$2" ]
}

# says TEXT V4L2-CTL-ARGUMENT...
says() {
	text=$1
	shift
	v4l2-ctl "$@" | tr -s ' \t' ' ' | grep -F "$text"
}

# capture DEVICE FILE [V4L2-CTL-ARGUMENT]
capture() {
	v4l2-ctl -d "$1" ${3:+"$3"} --stream-mmap --stream-count=1 --stream-to="$2"
}

# The default camera.
modprobe rcam_sim
udevadm settle
[ -c /dev/rcam/rcam-sim-sensor.00 ]
says 'Driver name : rcam' -d /dev/rcam/rcam.00 --info
says 'Card type : rcam simulated camera' -d /dev/rcam/rcam.00 --info
says 'Frames per second: 30.000' -d /dev/rcam/rcam.00 --get-parm
for control in test_pattern:0 brightness:0 contrast:128 saturation:128 hue:0 analogue_gain:16 \
	dropped_frames:0 lateness_ms:200 replug_delay_ms:1000; do
	[ "$(v4l2-ctl -C "${control%:*}" | cut -d' ' -f2)" = "${control#*:}" ]
done
capture /dev/rcam/rcam.00 default.yuyv
rmmod rcam_sim

# Every module parameter.
modprobe rcam_sim cameras=2 mplane=1 contiguous=1 any_size=1 feed=1 lossless=1 hold_ms=-1
udevadm settle
says 'Video Capture Multiplanar' -d /dev/rcam/rcam.01 --info
says '32x32 - 7680x4320' -d /dev/rcam/rcam.01 --list-framesizes=YUYV
says 'Card type : Feed for rcam.01' -d /dev/rcam/rcam-sim-feed.01 --info
rmmod rcam_sim
modprobe rcam_sim io_mc=1 subdev_intervals=1
udevadm settle
says 'I/O MC' -d /dev/rcam/rcam.00 --info
says 'Frames per second: 30.000' -d /dev/rcam/rcam-sim-sensor.00 --get-subdev-fps 0
rmmod rcam_sim

# Every attribute's default.
modprobe rcam_sim cameras=0
mkdir $cameras/door
for default in enable=0 device= node=auto 'card=rcam simulated camera' driver=rcam \
	max_size=7680x4320 sizes=default formats=default orientation=external rotation=0 \
	dma_quirk=none io_mc=0 mplane=0 contiguous=0 any_size=0 subdev_intervals=0 \
	feed=0 lossless=0 hold_ms=1000 feed_node=auto; do
	has "$cameras/door/${default%=*}" "${default#*=}"
done

# A camera of one's own.
for setting in 'card=Front door' node=7 orientation=back rotation=180 dma_quirk=no-result enable=on
do
	echo "${setting#*=}" >"$cameras/door/${setting%=*}"
done
has $cameras/door/device rcam.00
says 'Card type : Front door' -d /dev/video7 --info
says 'camera_sensor_rotation: 180' -d /dev/video7 -C camera_sensor_rotation
capture /dev/video7 door.nv12 --set-fmt-video=width=1280,height=720,pixelformat=NV12
udevadm settle
rmdir $cameras/door
[ ! -e /dev/video7 ]

# "A camera in CI": a fed frame arrives bit for bit.
mkdir $cameras/ci
for setting in feed=1 lossless=1 hold_ms=forever sizes=1280x720 formats=YU12 node=20 feed_node=21 \
	enable=1; do
	echo "${setting#*=}" >"$cameras/ci/${setting%=*}"
done
head -c 1382400 /dev/urandom >fed
ffmpeg -nostdin -f rawvideo -s 1280x720 -pix_fmt yuv420p -i fed -f v4l2 /dev/video21
capture /dev/video20 read
cmp fed read
udevadm settle
rmdir $cameras/ci
