/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * What the rcam drivers add to the V4L2 user-space interface.
 */

#ifndef _UAPI_LINUX_RCAM_H
#define _UAPI_LINUX_RCAM_H

#include <linux/ioctl.h>
#include <linux/types.h>
#include <linux/videodev2.h>

/**
 * struct rcam_plane_pix_format - layout of one colour plane
 * @sizeimage:		size of the plane in bytes
 * @bytesperline:	distance in bytes from one row to the next
 * @reserved:		the driver zeroes it
 */
struct rcam_plane_pix_format {
	__u32 sizeimage;
	__u32 bytesperline;
	__u32 reserved;
};

/**
 * struct rcam_ext_pix_format - one pixel format for single- and multi-planar nodes
 * @type:		V4L2_BUF_TYPE_VIDEO_CAPTURE, or V4L2_BUF_TYPE_VIDEO_OUTPUT
 *			on an output node; never one of the _MPLANE types
 * @width:		image width in pixels
 * @height:		image height in pixels
 * @field:		enum v4l2_field
 * @modifier:		DRM format modifier; an unsupported one becomes linear (0)
 * @pixelformat:	one of the V4L2_PIX_FMT_* codes
 * @colorspace:		enum v4l2_colorspace
 * @plane_fmt:		one entry for each colour plane, whether or not the
 *			planes share a buffer; the driver zeroes the rest
 * @ycbcr_enc:		enum v4l2_ycbcr_encoding, or enum v4l2_hsv_encoding
 * @quantization:	enum v4l2_quantization
 * @xfer_func:		enum v4l2_xfer_func
 * @reserved:		the driver zeroes it
 *
 * The structure is 176 bytes long, and the same for 32-bit and 64-bit callers.
 *
 * There is no counterpart of V4L2_PIX_FMT_FLAG_SET_CSC: a colorimetry field
 * that holds anything but its default is a request for that value.
 */
struct rcam_ext_pix_format {
	__u32 type;
	__u32 width;
	__u32 height;
	__u32 field;
	__u64 modifier;
	__u32 pixelformat;
	__u32 colorspace;
	struct rcam_plane_pix_format plane_fmt[VIDEO_MAX_PLANES];
	__u32 ycbcr_enc;
	__u32 quantization;
	__u32 xfer_func;
	__u32 reserved[9];
};

/*
 * These negotiate the same format as VIDIOC_G_FMT, VIDIOC_S_FMT and
 * VIDIOC_TRY_FMT, by the same rules. Their numbers are driver-private, so other
 * drivers give them other meanings: use them only on a node of rcam's.
 */
#define RCAM_IOC_G_EXT_PIX_FMT \
	_IOWR('V', BASE_VIDIOC_PRIVATE + 0, struct rcam_ext_pix_format)
#define RCAM_IOC_S_EXT_PIX_FMT \
	_IOWR('V', BASE_VIDIOC_PRIVATE + 1, struct rcam_ext_pix_format)
#define RCAM_IOC_TRY_EXT_PIX_FMT \
	_IOWR('V', BASE_VIDIOC_PRIVATE + 2, struct rcam_ext_pix_format)

/* The names that were proposed for V4L2 itself, unless it has taken them. */
#ifndef VIDIOC_G_EXT_PIX_FMT
#define VIDIOC_G_EXT_PIX_FMT		RCAM_IOC_G_EXT_PIX_FMT
#define VIDIOC_S_EXT_PIX_FMT		RCAM_IOC_S_EXT_PIX_FMT
#define VIDIOC_TRY_EXT_PIX_FMT		RCAM_IOC_TRY_EXT_PIX_FMT
#endif

/* Controls of the simulated sensor, which make it go wrong. */
#define RCAM_CID_SIM_BASE		(V4L2_CID_USER_BASE + 0xe000)

/* Boolean: changing the sensor's active format fails with EIO. */
#define RCAM_CID_SIM_REFUSE_FORMAT	(RCAM_CID_SIM_BASE + 0)
/* Boolean: starting a stream fails with EIO. */
#define RCAM_CID_SIM_REFUSE_START	(RCAM_CID_SIM_BASE + 1)
/* Decides which frames the next five hit. */
#define RCAM_CID_SIM_FAULT_SEED		(RCAM_CID_SIM_BASE + 2)
/* Percentages of frames. */
#define RCAM_CID_SIM_DROPPED_FRAMES	(RCAM_CID_SIM_BASE + 3)
#define RCAM_CID_SIM_CORRUPT_FRAMES	(RCAM_CID_SIM_BASE + 4)
#define RCAM_CID_SIM_SHORT_FRAMES	(RCAM_CID_SIM_BASE + 5)
#define RCAM_CID_SIM_DMA_ERRORS		(RCAM_CID_SIM_BASE + 6)
#define RCAM_CID_SIM_LATE_FRAMES	(RCAM_CID_SIM_BASE + 7)
/* Milliseconds by which a late frame is late. */
#define RCAM_CID_SIM_LATENESS		(RCAM_CID_SIM_BASE + 8)
/* Boolean: no frame is sent. */
#define RCAM_CID_SIM_STALL		(RCAM_CID_SIM_BASE + 9)
/* The frames of a stream that come before sequence number 0. */
#define RCAM_CID_SIM_WRAP_AFTER		(RCAM_CID_SIM_BASE + 10)
/* The frames of a stream after which the sensor is unplugged; 0 for never. */
#define RCAM_CID_SIM_UNPLUG_AFTER	(RCAM_CID_SIM_BASE + 11)
/* Milliseconds after which it is plugged in again. */
#define RCAM_CID_SIM_REPLUG_DELAY	(RCAM_CID_SIM_BASE + 12)

/**
 * struct rcam_sim_embedded_data - what the simulated sensor says about a frame
 * @sequence:		the frame's number, as in struct v4l2_buffer
 * @exposure:		the value of V4L2_CID_EXPOSURE that it was taken with
 * @analogue_gain:	the value of V4L2_CID_ANALOGUE_GAIN that it was taken with
 * @reserved:		zero
 *
 * The first line in each buffer of the metadata node begins with this. The rest
 * of the lines is zero.
 */
struct rcam_sim_embedded_data {
	__le32 sequence;
	__le32 exposure;
	__le32 analogue_gain;
	__le32 reserved;
};

/* Button of a feed node: drops the frames that the camera keeps or holds. */
#define RCAM_CID_FEED_FLUSH		(V4L2_CID_USER_BASE + 0xe100)
/*
 * Boolean of a feed node: it has an idle picture. Setting it makes the newest
 * frame that picture, if there is an uncompressed one.
 */
#define RCAM_CID_FEED_IDLE_PICTURE	(V4L2_CID_USER_BASE + 0xe101)

/*
 * An event of a feed node, with the ID 0: the camera has started or stopped
 * streaming. The data of struct v4l2_event is a struct rcam_event_feed_reader.
 */
#define RCAM_EVENT_FEED_READER		(V4L2_EVENT_PRIVATE_START + 0xe000)

/**
 * struct rcam_event_feed_reader - who watches a feed
 * @streaming:		1 while the camera streams; otherwise all fields are 0
 * @width:		the reader's image width in pixels
 * @height:		the reader's image height in pixels
 * @interval:		the reader's frame interval in seconds, at its start
 */
struct rcam_event_feed_reader {
	__u32 streaming;
	__u32 width;
	__u32 height;
	struct v4l2_fract interval;
};

#endif /* _UAPI_LINUX_RCAM_H */
