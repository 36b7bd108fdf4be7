# Four rods go between the same two poses. From the left:
#   Euler angles  Near gimbal lock (y close to 90) they swing wide of the short way.
#   nlerp         The short arc, faster in the middle.
#   slerp         The short arc at constant speed.
#   screw         Turn and slide as one motion, so the base follows a curve.
version: 1

mesh:
  - {shape: tube, start: [0, 0, 0], end: [0, 2, 0], radius: 0.2, rings: 2}
  - {shape: tube, start: [2, 0, 0], end: [2, 2, 0], radius: 0.2, rings: 2}
  - {shape: tube, start: [4, 0, 0], end: [4, 2, 0], radius: 0.2, rings: 2}
  - {shape: tube, start: [6, 0, 0], end: [6, 2, 0], radius: 0.2, rings: 2}
joints:
  - {name: euler, position: [0, 0, 0], tip: [0, 2, 0]}
  - {name: nlerp, position: [2, 0, 0], tip: [2, 2, 0]}
  - {name: slerp, position: [4, 0, 0], tip: [4, 2, 0]}
  - {name: screw, position: [6, 0, 0], tip: [6, 2, 0]}

clips:
  race:
    keys:
      euler: [{time: 0, interpolation: linear}, &end {time: 3, rotate: [-170, 85, 40], translate: [0, 2, 0]}]
      nlerp: [{time: 0, interpolation: nlerp}, *end]
      slerp: [{time: 0, interpolation: slerp}, *end]
      screw: [{time: 0, interpolation: screw}, *end]

view: {methods: [dqs], style: checker, yaw: 20, pitch: 20}
