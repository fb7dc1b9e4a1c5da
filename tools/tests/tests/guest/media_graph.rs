// SPDX-License-Identifier: GPL-2.0

//! The media node, and the graph that it shows.

use crate::common::*;
use rcam_tests::{
    system::{Camera, Part, Vm},
    uapi::*,
    v4l2::text,
    Errno,
};

const FIXED: u32 = MEDIA_LNK_FL_ENABLED | MEDIA_LNK_FL_IMMUTABLE;

#[test]
fn it_has_the_names_of_the_video_node() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);

    assert_eq!(media_names(&camera), video_names(&camera));
}

#[test]
fn the_topology_is_a_sensor_linked_to_a_video_node() {
    let vm = Vm::enter();

    for settings in MODES {
        let camera = Camera::new(&vm, settings);
        let graph = camera.media().topology().unwrap();
        let counts = [
            graph.entities.len(),
            graph.interfaces.len(),
            graph.pads.len(),
        ];
        assert_eq!(counts, [2; 3]);

        let mut links = Vec::new();
        let [source, sink] = [
            (
                Part::Sensor,
                MEDIA_ENT_F_CAM_SENSOR,
                MEDIA_INTF_T_V4L_SUBDEV,
                MEDIA_PAD_FL_SOURCE,
            ),
            (
                Part::Capture,
                MEDIA_ENT_F_IO_V4L,
                MEDIA_INTF_T_V4L_VIDEO,
                MEDIA_PAD_FL_SINK,
            ),
        ]
        .map(|(part, function, interface_type, direction)| {
            let entity = graph
                .entities
                .iter()
                .find(|e| e.function == function)
                .unwrap();
            assert_eq!(text(&entity.name), camera.name(part));

            let interface = graph
                .interfaces
                .iter()
                .find(|i| i.intf_type == interface_type);
            links.push((
                interface.unwrap().id,
                entity.id,
                FIXED | MEDIA_LNK_FL_INTERFACE_LINK,
            ));

            let pad = graph
                .pads
                .iter()
                .find(|pad| pad.entity_id == entity.id)
                .unwrap();
            assert_eq!(
                pad.flags & (MEDIA_PAD_FL_SOURCE | MEDIA_PAD_FL_SINK),
                direction
            );
            pad.id
        });
        links.push((source, sink, FIXED));

        let found = graph
            .links
            .iter()
            .map(|link| (link.source_id, link.sink_id, link.flags));
        assert_eq!(sorted(found), sorted(links));
    }
}

#[test]
fn the_older_ioctls_show_the_link_and_cannot_disable_it() {
    let vm = Vm::enter();
    let camera = Camera::new(&vm, &[]);
    let media = camera.media();
    let entities = media.entities();
    assert_eq!(entities.len(), 2);
    let [sensor, video] = [Part::Sensor, Part::Capture].map(|part| {
        let named = |entity: &&media_entity_desc| text(&entity.name) == camera.name(part);
        entities.iter().find(named).unwrap()
    });

    let (pads, links) = media.links(sensor).unwrap();
    assert_eq!((pads.len(), links.len()), (1, 1));
    let link = links[0];
    assert_eq!(
        (link.source, link.sink.entity, link.flags),
        (pads[0], video.id, FIXED)
    );

    assert_eq!(media.ioctl(MEDIA_IOC_SETUP_LINK, link), Ok(link));
    let disabled = media_link_desc {
        flags: MEDIA_LNK_FL_IMMUTABLE,
        ..link
    };
    assert_eq!(
        media.ioctl(MEDIA_IOC_SETUP_LINK, disabled),
        Err(Errno::EINVAL)
    );
}
