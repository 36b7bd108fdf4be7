# The bundled figure, wringing its arms and waist. `skinning view` with no file opens this.
version: 1

mesh: {shape: figure}  # brings its own joints
weights: auto

poses:
  wrung:
    spine: {rotate: [0, 10, 0]}
    chest: {rotate: [0, 20, 0]}
    head: {rotate: [0, -25, 0]}
    upper_arm.L: {rotate: [-150, 0, 5]}
    forearm.L: {rotate: [0, 0, -70]}
    upper_arm.R: {rotate: [-60, 0, 15]}
    forearm.R: {rotate: [-150, 0, 0]}
    thigh.L: {rotate: [-45, 0, 10]}
    shin.L: {rotate: [60, 0, 0]}
  flexed:
    upper_arm.L: {rotate: [-90, 0, 5]}
    forearm.L: {rotate: [0, -70, 0]}
    upper_arm.R: {rotate: [-90, 0, -5]}
    forearm.R: {rotate: [0, 70, 0]}
    hand.L: {rotate: [-90, 0, 0]}
    hand.R: {rotate: [-90, 0, 0]}

clips:
  wring:
    poses:
      - {time: 0, ease: in-out}
      - {time: 1.5, pose: wrung}
      - {time: 2.2, pose: wrung, ease: in-out}
      - {time: 3.7, pose: flexed}
      - {time: 4.4, pose: flexed, ease: in-out}
      - {time: 5.6}

view: {yaw: 15, pitch: 5}
