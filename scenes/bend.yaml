# A bend. LBS thins the joint, DQS swells it, and centres of rotation do less of both.
#   skinning view scenes/bend.yaml
version: 1

mesh: {shape: tube}
joints:
  - {name: shoulder, position: [0, 0, 0]}
  - {name: elbow, parent: shoulder, position: [2, 0, 0], tip: [4, 0, 0]}
weights: {spread: 2}

clips:
  bend:
    keys:
      elbow:
        - {time: 0, ease: in-out}
        - {time: 1.5, rotate: [0, 0, 120], ease: in-out}
        - {time: 3}

view: {methods: [lbs, dqs, cor], style: checker, yaw: 0, pitch: 5}
