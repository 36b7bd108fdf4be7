# A joint swells as it bends. Blender's DQS (dqs) and that of Maya and USD (dqs-two-phase) now differ:
# the second scales about the model's origin, so its result depends on where the limb stands.
version: 1

mesh: {shape: tube}
joints:
  - {name: shoulder, position: [0, 0, 0]}
  - {name: elbow, parent: shoulder, position: [2, 0, 0], tip: [4, 0, 0]}
weights: {spread: 2}

clips:
  swell:
    keys:
      elbow:
        - {frame: 0, ease: in-out}
        - {frame: 45, rotate: {axis: z, angle: 80}, scale: 1.6, ease: in-out}
        - {frame: 90}

view: {methods: [lbs, dqs, dqs-two-phase], style: checker, yaw: 0, pitch: 5}
