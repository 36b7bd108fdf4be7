# One stride, looped so that it travels, with a wave laid over it.
version: 1

mesh: {shape: figure}

clips:
  greet:
    clip: stride
    loop: 5
    travel: continue
    layers:
      - start: 1.2
        end: 4.4
        fade: 0.6
        keys:
          upper_arm.R: [{time: 0, rotate: [-80, 15, 10]}]
          forearm.R:
            - {time: 0, rotate: [0, 95, 0]}
            - {time: 0.6, rotate: [0, 95, 0], ease: in-out}
            - {time: 0.9, rotate: [0, 70, 0], ease: in-out}
            - {time: 1.3, rotate: [0, 110, 0], ease: in-out}
            - {time: 1.7, rotate: [0, 70, 0], ease: in-out}
            - {time: 2.1, rotate: [0, 110, 0], ease: in-out}
            - {time: 2.5, rotate: [0, 85, 0]}
    look:
      head:
        target: [-3, 1.7, 6]
        weight: [{time: 0.8, weight: 0, ease: in-out}, {time: 1.6}, {time: 3.6, ease: in-out}, {time: 4.6, weight: 0}]

  stride:  # 0.9 m in 1.2 s. Each foot stands on its spot, and then swings to the next.
    keys:
      hips:
        - {time: 0, translate: [0, -0.06, 0]}
        - {time: 0.3, translate: [0.015, -0.03, 0.225]}
        - {time: 0.6, translate: [0, -0.06, 0.45]}
        - {time: 0.9, translate: [-0.015, -0.03, 0.675]}
        - {time: 1.2, translate: [0, -0.06, 0.9]}
      upper_arm.L:
        - {time: 0, rotate: {euler: [-74, 18, 0], order: zxy}, ease: in-out}
        - {time: 0.6, rotate: {euler: [-74, -18, 0], order: zxy}, ease: in-out}
        - {time: 1.2, rotate: {euler: [-74, 18, 0], order: zxy}}
      upper_arm.R:
        - {time: 0, rotate: {euler: [74, -18, 0], order: zxy}, ease: in-out}
        - {time: 0.6, rotate: {euler: [74, 18, 0], order: zxy}, ease: in-out}
        - {time: 1.2, rotate: {euler: [74, -18, 0], order: zxy}}
      forearm.L: [{time: 0, rotate: [0, -20, 0]}]
      forearm.R: [{time: 0, rotate: [0, 20, 0]}]
    reach:
      foot.L:
        level: true
        target:
          - {time: 0, position: [0.11, 0.085, 0.205]}
          - {time: 0.6, position: [0.11, 0.085, 0.205], interpolation: smooth}
          - {time: 0.9, position: [0.11, 0.17, 0.655], interpolation: smooth}
          - {time: 1.2, position: [0.11, 0.085, 1.105]}
      foot.R:
        level: true
        target:
          - {time: 0, position: [-0.11, 0.085, -0.245], interpolation: smooth}
          - {time: 0.3, position: [-0.11, 0.17, 0.205], interpolation: smooth}
          - {time: 0.6, position: [-0.11, 0.085, 0.655]}
          - {time: 1.2, position: [-0.11, 0.085, 0.655]}

view: {yaw: -50}
