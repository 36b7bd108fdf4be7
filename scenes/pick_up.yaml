# A hand goes to a prop and lifts it, and the head watches. The prop has a joint of its own, which both take as a target.
version: 1

mesh: {shape: figure}

attach:
  - {name: table, mesh: {shape: tube, start: [0, 0, 0], end: [0, 0.9, 0], radius: 0.13, rings: 2}, translate: [-0.2, 0, 0.54]}
  # Its joint is where the wrist goes, a hand's length short of the cup.
  - {name: cup, mesh: {shape: tube, start: [0.055, -0.06, 0.1], end: [0.055, 0.07, 0.1], radius: 0.035, rings: 2}, translate: [-0.25, 0.96, 0.42]}

clips:
  pick_up:
    keys:
      upper_arm.L: [{time: 0, rotate: [0, 0, -76]}]
      upper_arm.R: [{time: 0, rotate: [0, 0, 76]}]
      spine: [{time: 0, ease: in-out}, {time: 1, rotate: [27, 8, 0]}, {time: 1.8, rotate: [27, 8, 0], ease: in-out}, {time: 3}]
      hand.R: [{time: 0.3, ease: in-out}, {time: 1.5, rotate: [0, 25, 0]}, {time: 1.8, rotate: [0, 25, 0], ease: in-out}, {time: 3, rotate: [0, -25, 0]}]
      cup: [{time: 1.8, ease: in-out}, {time: 3, translate: [0.08, 0.33, -0.1]}, {time: 4, translate: [0.08, 0.33, -0.1]}]
    reach:
      hand.R:
        target: {joint: cup}
        pole: [-0.45, 0.6, -0.3]
        weight: [{time: 0.5, weight: 0, ease: in-out}, {time: 1.6, weight: 1}]
    look:
      head:
        target: {joint: cup}
        weight: [{time: 0, weight: 0, ease: in-out}, {time: 0.7, weight: 0.8}]

view: {yaw: -55}
