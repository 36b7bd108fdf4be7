version: 1
fps: 24
up: z
unit: 0.01
method: blend
mix: {elbow: 0.8}
mesh: arm.obj
joints:
  - {name: shoulder, position: [0, 0, 0]}
  - {name: elbow, parent: shoulder, position: [2, 0, 0], tip: [4, 0, 0]}
weights: arm.csv
max_influences: 4
morphs: {same: arm.obj}
clips:
  forms:
    keys:
      elbow:
        - {frame: 0, ease: in}
        - {time: 1, rotate: [10, 20, 200], interpolation: smooth}
        - {time: 2, rotate: {euler: [10, 20, 30], order: zxy, intrinsic: true}, interpolation: nlerp}
        - {time: 3, rotate: {axis: -y, angle: 45}, scale: [1, 2, 1], interpolation: slerp, ease: [0.2, 0, 0.1, 1]}
        - {time: 4, rotate: {quaternion: [1, 0, 1, 0]}, interpolation: screw, ease: out}
        - {time: 5, rotate: {matrix: [[0, -1, 0], [1, 0, 0], [0, 0, 1]]}, translate: [0, 1, 0], interpolation: step}
        - {time: 6, scale: 1.5, space: model}
view: {methods: [lbs, cor], clip: forms, style: checker, yaw: 10, pitch: 5, zoom: 1.5}
