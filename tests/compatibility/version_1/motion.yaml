version: 1
character: hero.glb
weights: {from: hero.glb}
poses:
  flex: {elbow: {rotate: [0, 0, 100]}, smile: 1}
clips:
  posed:
    space: model
    poses: [{time: 0, ease: in-out}, {time: 1, pose: flex}]
  routine:
    sequence: [posed, {clip: Run, trim: [0.2, 0.8], speed: -2, loop: 2, fade: 0.2}]
    layers:
      - {additive: true, weight: 0.5, start: 0.3, mask: [smile], morphs: {smile: [{time: 0}, {time: 1, weight: 1}]}}
  point:
    reach:
      wrist: {target: [{time: 0}, {time: 1, position: [2, 2, 0]}], pole: [2, -5, 0], level: true, limb: [shoulder, elbow]}
  walk:
    source: {file: walk.bvh, clip: walk, map: {elbow: Elbow}}
