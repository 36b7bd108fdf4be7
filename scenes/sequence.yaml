# Clips from other files, trimmed, sped up and cross-faded, with a layer on one part of the body.
# `source` takes a BVH, FBX or glTF file in the same way, and retargets it.
version: 1

character: figure.yaml

clips:
  routine:
    sequence:
      - {source: wave.yaml}
      - {source: squat.yaml, speed: 1.5, fade: 0.5}
      - {clip: wring, trim: [2.2, 5.6], fade: 0.8}
    layers:
      - mask: [neck]  # and all below it
        weight: 0.7
        keys:
          head:
            - {time: 0, interpolation: smooth}
            - {time: 2, rotate: [0, 40, 0], interpolation: smooth}
            - {time: 4.5, rotate: [0, -40, 0], interpolation: smooth}
            - {time: 6.5}
