# A hand follows a smooth path through points in model space.
version: 1

mesh: {shape: figure}

clips:
  wipe:
    keys:
      upper_arm.R: [{time: 0, rotate: [0, 0, 72]}]
    reach:
      hand.L:
        pole: [0.8, 0.8, -0.3]
        target:
          - {time: 0, position: [0.3, 1.2, 0.35], interpolation: smooth}
          - {time: 0.5, position: [0.5, 1.45, 0.35], interpolation: smooth}
          - {time: 1, position: [0.3, 1.7, 0.35], interpolation: smooth}
          - {time: 1.5, position: [0.08, 1.45, 0.35], interpolation: smooth}
          - {time: 2, position: [0.3, 1.2, 0.35]}
