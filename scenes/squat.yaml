# A squat. Only the hips are lowered; `reach` bends the legs so that the feet stay planted.
version: 1

mesh: {shape: figure}

poses:
  down:
    hips: {translate: [0, -0.5, -0.2], rotate: [28, 0, 0]}
    head: {rotate: [-22, 0, 0]}
    upper_arm.L: {rotate: [0, -75, 0]}
    upper_arm.R: {rotate: [0, 75, 0]}

clips:
  squat:
    poses:
      - {time: 0, ease: in-out}
      - {time: 1.2, pose: down, ease: in-out}
      - {time: 2.4}
    reach:  # With no target, a joint stays where it rests. The knees aim at the poles.
      foot.L: {pole: [0.35, 0.5, 1], level: true}
      foot.R: {pole: [-0.35, 0.5, 1], level: true}

view: {yaw: 60}
