// SPDX-License-Identifier: GPL-2.0

//! Making the nodes when a sensor appears.

use crate::{
    capture::Capture, dma::Dma, firmware::flag, metadata::Metadata, options::Options,
    source::Source,
};
use kernel::{prelude::*, str::CString, sync::Arc};
use media::{
    helpers::Chain,
    v4l2::{
        notifier::{self, Connection},
        video::Builder,
    },
};

/// Waits for the sensor.
pub(crate) struct Notifier {
    pub(crate) options: Arc<Options>,
    pub(crate) images: Dma,
    pub(crate) metadata: Option<Dma>,
}

impl notifier::Operations for Notifier {
    fn complete(&mut self, connection: &Connection<'_>) -> Result {
        let (dev, options) = (connection.device().parent(), &self.options);
        let source = Source::new(Chain::new(connection)?, flag(dev, c"rcam,triggered"))?;
        let node = || Builder::new().media_centric(options.media_centric);

        let capture = Capture::new(dev, options.clone(), self.images.clone(), source.clone())?;
        let images = node()
            .number(options.node_number)
            .multi_planar(options.multi_planar);
        self.images
            .queue()
            .realigning(!flag(dev, c"rcam,self-aligning"))
            .register(images, connection, capture)?;

        if let Some(dma) = &self.metadata {
            let name = CString::try_from_fmt(fmt!("{}-meta", dev.name()))?;
            let metadata = Metadata::new(dev, dma.clone(), source)?;
            dma.queue()
                .register(node().name(&name), connection, metadata)?;
        }
        Ok(())
    }
}
