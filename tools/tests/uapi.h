/* SPDX-License-Identifier: GPL-2.0 */
/* The headers that build.rs makes bindings for. */

#include <linux/dma-buf.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <linux/media.h>
#include <linux/v4l2-subdev.h>
#include <linux/videodev2.h>

#include "../../include/uapi/linux/rcam.h"

/* The tests are built against the distribution's headers, which may predate this. */
#ifndef V4L2_FMTDESC_FLAG_ENUM_ALL
#define V4L2_FMTDESC_FLAG_ENUM_ALL 0x80000000
#endif
