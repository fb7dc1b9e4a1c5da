// SPDX-License-Identifier: GPL-2.0

//! Streaming I/O.

use super::{Format, Plane, Video};
use crate::{
    image::Frame,
    sys::{ioctl, mapping::Mapping},
    system::{Vm, PATIENCE},
    uapi::*,
};
use nix::{libc::O_RDWR, poll::PollFlags, sys::mman::MapFlags, Result};
use std::{
    collections::BTreeMap,
    ops::Range,
    os::fd::{AsFd, OwnedFd},
    time::Duration,
};

/// What the driver says of a buffer.
#[derive(Clone, Debug)]
pub struct Buffer {
    /// The buffer's place in its queue.
    pub index: u32,
    /// `V4L2_BUF_FLAG_*` flags.
    pub flags: u32,
    /// A `V4L2_FIELD_*`.
    pub field: u32,
    /// The number of the frame in it.
    pub sequence: u32,
    /// The time of the frame.
    pub timestamp: Duration,
    /// Its planes: one, on a single-planar node.
    pub planes: Vec<v4l2_plane>,
}

/// Has the test expect what videobuf2 logs if `request` offers an output buffer without `bytesused`.
fn note_bytesused(request: u32, buffer: &v4l2_buffer) {
    let outputs = [
        V4L2_BUF_TYPE_VIDEO_OUTPUT,
        V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE,
    ];
    let offers = matches!(request, VIDIOC_QBUF | VIDIOC_PREPARE_BUF);
    if offers && outputs.contains(&buffer.type_) && buffer.bytesused == 0 {
        Vm::omit_bytesused();
    }
}

/// The buffers of a video node, all mapped. Dropping this stops the stream and frees them.
pub struct Queue {
    video: Video,
    memory: u32,
    format: Format,
    buffers: BTreeMap<u32, Vec<Mapping>>,
    /// Whether dropping leaves the stream and the buffers to the kernel.
    abandoned: bool,
}

impl Queue {
    /// Asks for `count` buffers in the driver's memory.
    pub fn mmap(video: &Video, count: u32) -> Result<Self> {
        Self::new(video, V4L2_MEMORY_MMAP, count, Self::map)
    }

    /// Asks for `count` buffers in this process's memory.
    pub fn userptr(video: &Video, count: u32) -> Result<Self> {
        Self::new(video, V4L2_MEMORY_USERPTR, count, |queue, _| {
            let sizes = queue.format.planes.iter().map(|plane| plane.sizeimage);
            sizes
                .map(|size| Mapping::anonymous(size as usize, MapFlags::empty()))
                .collect()
        })
    }

    /// Imports the buffers of `exporter`, which belongs to another device.
    pub fn dmabuf(video: &Video, exporter: &Self) -> Result<Self> {
        Self::new(video, V4L2_MEMORY_DMABUF, exporter.count(), |_, index| {
            exporter.map_exported(index)
        })
    }

    /// Imports `dmabufs`, each as a buffer with one plane.
    pub fn import(video: &Video, dmabufs: &[OwnedFd]) -> Result<Self> {
        let count = dmabufs.len() as u32;
        Self::new(video, V4L2_MEMORY_DMABUF, count, |_, index| {
            let dmabuf = dmabufs[index as usize].try_clone().expect("dup");
            Ok(vec![Mapping::of_dmabuf(dmabuf)?])
        })
    }

    /// Asks for `count` buffers of a `V4L2_MEMORY_*`, and leaves their memory to [`Self::offer`].
    pub fn bare(video: &Video, memory: u32, count: u32) -> Result<Self> {
        Self::new(video, memory, count, |_, _| Ok(Vec::new()))
    }

    fn new(
        video: &Video,
        memory: u32,
        count: u32,
        map: impl Fn(&Self, u32) -> Result<Vec<Mapping>>,
    ) -> Result<Self> {
        let granted = video.request_buffers(memory, count)?.count;
        let mut queue = Self {
            video: video.clone(),
            memory,
            format: video.negotiate(VIDIOC_G_FMT, &Format::default())?,
            buffers: BTreeMap::new(),
            abandoned: false,
        };
        for index in 0..granted {
            queue.buffers.insert(index, map(&queue, index)?);
        }
        Ok(queue)
    }

    /// Maps each plane of a buffer once more.
    pub fn map(&self, index: u32) -> Result<Vec<Mapping>> {
        let map_plane = |plane: &v4l2_plane| {
            let offset = plane.m.bindgen_union_field as u32;
            Mapping::of_file(self.video.as_fd(), offset, plane.length as usize)
        };
        self.query(index)?.planes.iter().map(map_plane).collect()
    }

    /// Exports each plane of a buffer, and maps the DMA-BUF.
    pub fn map_exported(&self, index: u32) -> Result<Vec<Mapping>> {
        (0..self.format.planes.len() as u32)
            .map(|plane| Mapping::of_dmabuf(self.export(index, plane)?))
            .collect()
    }

    /// `VIDIOC_EXPBUF`.
    pub fn export(&self, index: u32, plane: u32) -> Result<OwnedFd> {
        let request = v4l2_exportbuffer {
            type_: self.video.buffer_type(),
            index,
            plane,
            flags: O_RDWR as u32,
            ..Default::default()
        };
        ioctl::export(self.video.as_fd(), request)
    }

    /// From now on, reaches each buffer through `VIDIOC_EXPBUF` in place of the video node.
    pub fn remap_through_dmabuf(&mut self) -> Result<()> {
        for index in self.indices() {
            self.buffers.insert(index, self.map_exported(index)?);
        }
        Ok(())
    }

    /// The number of buffers.
    pub fn count(&self) -> u32 {
        self.buffers.len() as u32
    }

    fn indices(&self) -> Vec<u32> {
        self.buffers.keys().copied().collect()
    }

    /// `VIDIOC_CREATE_BUFS`, on a queue in the driver's memory. Returns the new buffers' indices.
    pub fn create(&mut self, count: u32, format: &Format) -> Result<Range<u32>> {
        let request = v4l2_create_buffers {
            count,
            memory: self.memory,
            format: format.to_v4l2(self.video.buffer_type()),
            ..Default::default()
        };
        let answer = self.video.ioctl(VIDIOC_CREATE_BUFS, request)?;
        let indices = answer.index..answer.index + answer.count;
        for index in indices.clone() {
            self.buffers.insert(index, self.map(index)?);
        }
        Ok(indices)
    }

    /// `VIDIOC_REMOVE_BUFS`.
    pub fn remove(&mut self, indices: Range<u32>) -> Result<()> {
        let request = v4l2_remove_buffers {
            index: indices.start,
            count: indices.len() as u32,
            type_: self.video.buffer_type(),
            ..Default::default()
        };
        self.video.ioctl(VIDIOC_REMOVE_BUFS, request)?;
        self.buffers.retain(|index, _| !indices.contains(index));
        Ok(())
    }

    /// Has two USERPTR or DMABUF buffers each offer the memory of the other from now on.
    pub fn swap_memory(&mut self, first: u32, second: u32) {
        let memory = self.buffers.remove(&first).expect("the first buffer");
        let other = self.buffers.insert(second, memory);
        self.buffers
            .insert(first, other.expect("the second buffer"));
    }

    /// Sets every byte of every buffer to `value`.
    pub fn fill(&mut self, value: u8) {
        for mapping in self.buffers.values_mut().flatten() {
            mapping.fill(value);
        }
    }

    fn call(&self, request: u32, index: u32, memory: &[Mapping]) -> Result<Buffer> {
        self.call_with(request, self.describe(index), memory)
    }

    fn describe(&self, index: u32) -> v4l2_buffer {
        v4l2_buffer {
            index,
            type_: self.video.buffer_type(),
            memory: self.memory,
            ..Default::default()
        }
    }

    fn call_with(&self, request: u32, buffer: v4l2_buffer, memory: &[Mapping]) -> Result<Buffer> {
        let planes: Vec<_> = memory.iter().map(Plane::of).collect();
        self.call_stating(request, buffer, &planes)
    }

    fn call_stating(&self, request: u32, buffer: v4l2_buffer, planes: &[Plane]) -> Result<Buffer> {
        note_bytesused(request, &buffer);
        let (buffer, planes) = ioctl::buffer(self.video.as_fd(), request, buffer, planes)?;
        Ok(Buffer {
            index: buffer.index,
            flags: buffer.flags,
            field: buffer.field,
            sequence: buffer.sequence,
            timestamp: Duration::from_secs(buffer.timestamp.tv_sec as u64)
                + Duration::from_micros(buffer.timestamp.tv_usec as u64),
            planes,
        })
    }

    /// `VIDIOC_QUERYBUF`.
    pub fn query(&self, index: u32) -> Result<Buffer> {
        self.call(VIDIOC_QUERYBUF, index, &[])
    }

    /// `VIDIOC_PREPARE_BUF`.
    pub fn prepare(&self, index: u32) -> Result<Buffer> {
        self.call(VIDIOC_PREPARE_BUF, index, &self.buffers[&index])
    }

    /// `VIDIOC_QBUF`.
    pub fn enqueue(&self, index: u32) -> Result<Buffer> {
        self.call(VIDIOC_QBUF, index, &self.buffers[&index])
    }

    /// `VIDIOC_QBUF` or `VIDIOC_PREPARE_BUF`, with planes of the caller's. On an output node, all of
    /// their length is used.
    pub fn offer(&self, request: u32, index: u32, planes: &[Plane]) -> Result<Buffer> {
        let mut buffer = self.describe(index);
        buffer.field = V4L2_FIELD_NONE;
        self.call_stating(request, buffer, planes)
    }

    /// Like [`Self::offer`], for a USERPTR plane of `length` bytes in a mapping of `mapped`, which
    /// is whole pages.
    #[cfg(target_arch = "x86_64")]
    pub fn offer_beyond_mapping(
        &self,
        request: u32,
        index: u32,
        mapped: u32,
        length: u32,
    ) -> Result<()> {
        let buffer = self.describe(index);
        note_bytesused(request, &buffer);
        ioctl::buffer_beyond_mapping(self.video.as_fd(), request, buffer, mapped, length)
    }

    /// Fills a buffer of an output node with `bytes`, and queues it.
    pub fn submit(&self, index: u32, bytes: &[u8], timestamp: Duration) -> Result<Buffer> {
        self.buffers[&index][0].write(bytes);
        self.resubmit(index, bytes.len(), timestamp)
    }

    /// Queues a buffer of an output node with the first `len` bytes that it holds.
    pub fn resubmit(&self, index: u32, len: usize, timestamp: Duration) -> Result<Buffer> {
        let mut buffer = self.describe(index);
        buffer.bytesused = len as u32;
        buffer.field = V4L2_FIELD_NONE;
        buffer.timestamp.tv_sec = timestamp.as_secs() as _;
        buffer.timestamp.tv_usec = timestamp.subsec_micros().into();
        self.call_with(VIDIOC_QBUF, buffer, &self.buffers[&index])
    }

    /// `VIDIOC_DQBUF`, without a time limit.
    pub fn dequeue(&self) -> Result<Buffer> {
        self.call(VIDIOC_DQBUF, 0, &[])
    }

    /// `VIDIOC_STREAMON`.
    pub fn stream_on(&self) -> Result<()> {
        let type_ = self.video.buffer_type();
        self.video.ioctl(VIDIOC_STREAMON, type_).map(drop)
    }

    /// `VIDIOC_STREAMOFF`.
    pub fn stream_off(&self) -> Result<()> {
        let type_ = self.video.buffer_type();
        self.video.ioctl(VIDIOC_STREAMOFF, type_).map(drop)
    }

    /// Queues every buffer, and starts the stream.
    pub fn start(&self) -> Result<()> {
        for index in self.indices() {
            self.enqueue(index)?;
        }
        self.stream_on()
    }

    /// Waits for a buffer with a good frame of any length, and keeps it out of the queue.
    #[track_caller]
    pub fn take_any(&self) -> Buffer {
        let happened = self.video.poll(PollFlags::POLLIN, PATIENCE);
        assert_eq!(happened, PollFlags::POLLIN, "waiting for a frame");

        let buffer = self.dequeue().expect("DQBUF");
        assert_eq!(buffer.flags & V4L2_BUF_FLAG_ERROR, 0, "{buffer:?}");
        buffer
    }

    /// Waits for a compressed frame, and queues its buffer again.
    #[track_caller]
    pub fn next_compressed(&self) -> Vec<u8> {
        let buffer = self.take_any();
        let bytes = self.buffers[&buffer.index][0].read(buffer.planes[0].bytesused as usize);
        self.enqueue(buffer.index).expect("QBUF");
        bytes
    }

    /// Waits for a buffer with a whole, good frame, and keeps it out of the queue.
    #[track_caller]
    pub fn take(&self) -> Buffer {
        let buffer = self.take_any();
        let used: Vec<_> = buffer.planes.iter().map(|p| p.bytesused).collect();
        let sizes: Vec<_> = self.format.planes.iter().map(|p| p.sizeimage).collect();
        assert_eq!(used, sizes, "bytesused is not the size of the image");
        buffer
    }

    /// Copies each whole plane out of a buffer that was [taken](Self::take).
    pub fn contents(&self, buffer: &Buffer) -> Vec<Vec<u8>> {
        let planes = self.buffers[&buffer.index].iter().zip(&buffer.planes);
        planes
            .map(|(mapping, plane)| mapping.read(plane.length as usize))
            .collect()
    }

    /// Copies the frame out of a buffer that was [taken](Self::take).
    pub fn frame(&self, buffer: &Buffer) -> Frame {
        let mut contents = self.contents(buffer);
        for (bytes, plane) in contents.iter_mut().zip(&buffer.planes) {
            bytes.truncate(plane.bytesused as usize);
        }
        Frame::new(&self.format, contents.concat()).numbered(buffer.sequence)
    }

    /// Waits for a buffer, and queues it again without a look at the frame.
    #[track_caller]
    pub fn skip(&self) -> Buffer {
        let buffer = self.take();
        self.enqueue(buffer.index).expect("QBUF");
        buffer
    }

    /// Waits for a frame, and queues its buffer again.
    #[track_caller]
    pub fn next_frame(&self) -> Frame {
        let buffer = self.take();
        let frame = self.frame(&buffer);
        self.enqueue(buffer.index).expect("QBUF");
        frame
    }

    /// Waits for a frame that the sensor begins after this call.
    #[track_caller]
    pub fn fresh_frame(&self) -> Frame {
        // Every buffer may be full already, and the frame after them under way.
        for _ in 0..=self.count() {
            self.skip();
        }
        self.next_frame()
    }

    /// Unmaps the buffers and lets go of the node, without `VIDIOC_STREAMOFF`.
    pub fn abandon(mut self) {
        self.abandoned = true;
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        if self.abandoned {
            return;
        }
        // Both calls fail where a test has taken the device away, and closing then does their work.
        let _ = self.stream_off();
        self.buffers.clear();
        let _ = self.video.request_buffers(self.memory, 0);
    }
}

impl Video {
    /// `VIDIOC_REQBUFS`.
    pub fn request_buffers(&self, memory: u32, count: u32) -> Result<v4l2_requestbuffers> {
        let request = v4l2_requestbuffers {
            count,
            type_: self.buffer_type(),
            memory,
            ..Default::default()
        };
        self.ioctl(VIDIOC_REQBUFS, request)
    }

    /// Starts a stream with `count` buffers in the driver's memory.
    #[track_caller]
    pub fn stream(&self, count: u32) -> Queue {
        let queue = Queue::mmap(self, count).expect("allocate buffers");
        queue.start().expect("start the stream");
        queue
    }

    /// Streams for one frame.
    #[track_caller]
    pub fn capture(&self) -> Frame {
        let queue = Queue::mmap(self, 1).expect("allocate buffers");
        queue.enqueue(0).expect("QBUF");
        queue.stream_on().expect("STREAMON");
        queue.frame(&queue.take())
    }
}
