# The candy wrapper. LBS pinches a twisted limb, and DQS keeps it round.
#   skinning view scenes/twist.yaml
version: 1

mesh: {shape: tube, start: [0, 0, 0], end: [4, 0, 0], radius: 0.5}
joints:
  - {name: shoulder, position: [0, 0, 0]}
  - {name: elbow, parent: shoulder, position: [2, 0, 0], tip: [4, 0, 0]}
weights: {spread: 2}  # automatic, with a blend twice as wide as usual

clips:
  twist:
    keys:
      elbow:
        - {time: 0, ease: in-out}
        - {time: 1.5, rotate: {axis: x, angle: 170}, ease: in-out}
        - {time: 3}

view: {style: checker}
