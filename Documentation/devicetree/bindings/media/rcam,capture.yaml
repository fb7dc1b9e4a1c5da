# SPDX-License-Identifier: (GPL-2.0-only OR BSD-2-Clause)
%YAML 1.2
---
$id: http://devicetree.org/schemas/media/rcam,capture.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Video capture through a FIFO and a DMA channel

maintainers:
  - The rcam maintainers <maintainers@rcam.invalid>

description:
  A video receiver that needs no programming, as is common in an FPGA. It takes
  pixels from a parallel or MIPI CSI-2 bus and offers them in a FIFO, from which
  one channel of a general-purpose DMA controller writes them to memory. The
  receiver and the channel together are called the writer below.

properties:
  compatible:
    const: rcam,capture

  dmas:
    minItems: 1
    items:
      - description: The channel for images.
      - description: The channel for the data that the sensor embeds in a frame.

  dma-names:
    minItems: 1
    items:
      - const: rx
      - const: meta

  label:
    description: The name of the camera, as users should see it.

  rcam,fifo-address:
    $ref: /schemas/types.yaml#/definitions/uint64
    description:
      The address of the FIFO as the DMA controller sees it. It is 0 if the
      pixels reach the controller on a stream interface, as with AXI VDMA.

  rcam,meta-fifo-address:
    $ref: /schemas/types.yaml#/definitions/uint64
    description:
      The same for the FIFO of the embedded data, which is like the other in all
      else.

  rcam,fifo-width:
    $ref: /schemas/types.yaml#/definitions/uint32
    enum: [1, 2, 4, 8, 16]
    description:
      The size of a word of the FIFO, in bytes. Each row of a frame is a whole
      number of words.

  rcam,fifo-burst:
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 1
    default: 1
    description: How many words the DMA controller may read for one request.

  rcam,packing:
    type: boolean
    description:
      The writer can rearrange pixels, for example into planes. Otherwise it
      stores the samples in the order of the bus, each in the fewest whole bytes.
      The node of the DMA controller must have the flag rcam,packing-writer.

  rcam,bus-formats:
    $ref: /schemas/types.yaml#/definitions/uint32-matrix
    minItems: 1
    maxItems: 128
    items:
      items:
        - description: A media bus code.
        - description:
            The four-character code of a format. It has one plane, unless the
            writer has rcam,packing.
    description:
      The bus codes that the writer does not store in the order of the bus, each
      with the format that it has in memory.

  rcam,pixel-formats:
    $ref: /schemas/types.yaml#/definitions/uint32-array
    minItems: 1
    maxItems: 128
    description:
      The only formats that the writer can store, as four-character codes with
      the first character in the lowest byte.

  rcam,padding:
    type: boolean
    description: The writer can leave a gap after each row.

  rcam,contiguous:
    type: boolean
    description:
      The writer needs each plane in one piece of memory, even if its DMA
      controller is of a kind that can scatter.

  rcam,single-segment:
    type: boolean
    description:
      The DMA controller takes one transfer at a time, of one piece of memory.
      An example is an AXI DMA that was synthesised without its scatter-gather
      engine.

  rcam,max-segments:
    $ref: /schemas/types.yaml#/definitions/uint32
    minimum: 1
    description:
      The DMA controller has descriptors for only this many pieces of memory, in
      all its transfers together.

  rcam,alignment:
    $ref: /schemas/types.yaml#/definitions/uint32
    enum: [1, 2, 4, 8, 16, 32, 64, 128, 256]
    default: 1
    description:
      The number of bytes of which addresses and lengths in memory must be a
      multiple, if that is more than the width of the FIFO.

  rcam,free-running:
    type: boolean
    description:
      The writer must never run out of transfers while the sensor streams,
      because it would write to its last buffer again, as AXI VDMA does, or lose
      its place in the frame.

  rcam,early-completion:
    type: boolean
    description:
      The DMA controller signals a transfer as done when it begins to write it.
      This is implied for AXI VDMA, and implies rcam,free-running.

  rcam,self-aligning:
    type: boolean
    description:
      The writer begins each transfer at the start of a frame, even after one
      that failed or was short. Otherwise the source has to be restarted then.

  rcam,triggered:
    type: boolean
    description:
      The sensor sends a frame on an external trigger, so that a long time
      without one is no fault.

  rcam,changing-modes:
    type: boolean
    description:
      The source passes on an outside signal, and offers other modes when it is
      told to after that signal has changed.

  inputs:
    type: object
    additionalProperties: false
    description: The connectors of a video decoder that has several inputs.

    properties:
      '#address-cells':
        const: 1

      '#size-cells':
        const: 0

    patternProperties:
      '^input@[0-9a-f]+$':
        type: object
        additionalProperties: false

        properties:
          reg:
            description: The decoder's number for the pins of this connector.
            maxItems: 1

          label:
            description: The name of the connector, as users should see it.

        required:
          - reg
          - label

  port:
    $ref: /schemas/graph.yaml#/$defs/port-base
    unevaluatedProperties: false
    description: The input, from a sensor or from the last device of a chain.

    properties:
      endpoint:
        $ref: video-interfaces.yaml#
        unevaluatedProperties: false

        properties:
          bus-type:
            enum:
              - 4 # MEDIA_BUS_TYPE_CSI2_DPHY
              - 5 # MEDIA_BUS_TYPE_PARALLEL
              - 6 # MEDIA_BUS_TYPE_BT656

        required:
          - remote-endpoint

    required:
      - endpoint

required:
  - compatible
  - dmas
  - dma-names
  - rcam,fifo-address
  - rcam,fifo-width
  - port

dependentSchemas:
  rcam,single-segment:
    properties:
      rcam,early-completion: false
      rcam,free-running: false

allOf:
  - if:
      properties:
        dma-names:
          contains:
            const: meta
    then:
      required:
        - rcam,meta-fifo-address

additionalProperties: false

examples:
  - |
    // A parallel sensor, and a FIFO that a PL330 reads.
    #include <dt-bindings/media/video-interfaces.h>

    video-capture {
        compatible = "rcam,capture";
        dmas = <&dmac 0>;
        dma-names = "rx";
        label = "Front camera";
        rcam,fifo-address = /bits/ 64 <0xa0010000>;
        rcam,fifo-burst = <16>;
        rcam,fifo-width = <4>;

        port {
            endpoint {
                bus-type = <MEDIA_BUS_TYPE_PARALLEL>;
                bus-width = <8>;
                hsync-active = <1>;
                pclk-sample = <1>;
                remote-endpoint = <&ov7670_out>;
                vsync-active = <1>;
            };
        };
    };

  - |
    // A CSI-2 sensor, and streams of images and embedded data to two AXI VDMAs.
    #include <dt-bindings/media/video-interfaces.h>

    video-capture {
        compatible = "rcam,capture";
        dmas = <&vdma 1>, <&vdma_meta 1>;
        dma-names = "rx", "meta";
        rcam,fifo-address = /bits/ 64 <0>;
        rcam,fifo-width = <8>;
        rcam,free-running;
        rcam,meta-fifo-address = /bits/ 64 <0>;
        rcam,padding;

        port {
            endpoint {
                bus-type = <MEDIA_BUS_TYPE_CSI2_DPHY>;
                data-lanes = <1 2>;
                remote-endpoint = <&imx219_out>;
            };
        };
    };
