# A wave: a held pose, with a looping swing of the forearm added on top.
version: 1

mesh: {shape: figure}

poses:
  standing:
    upper_arm.L: {rotate: [0, 0, -72]}
    upper_arm.R: {rotate: [0, 0, 72]}
  greeting:
    upper_arm.L: {rotate: [0, 0, -72]}
    upper_arm.R: {rotate: [-80, 15, 10]}
    forearm.R: {rotate: [0, 95, 0]}
    head: {rotate: [0, -10, 6]}

clips:
  wave:
    poses:
      - {time: 0, pose: standing, ease: in-out}
      - {time: 0.6, pose: greeting}
      - {time: 2.4, pose: greeting, ease: in-out}
      - {time: 3, pose: standing}
    layers:
      - additive: true
        start: 0.6
        loop: 3
        keys:
          forearm.R:
            - {time: 0, ease: out}
            - {time: 0.15, rotate: [0, 20, 0], ease: in-out}
            - {time: 0.45, rotate: [0, -20, 0], ease: in}
            - {time: 0.6}
