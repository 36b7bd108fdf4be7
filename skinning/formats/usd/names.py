"""What the writer adds to UsdSkel, for the reader."""

# An attribute. UsdSkel keeps animated scales in half precision, and this has them in full.
EXACT_SCALES = "skinning:scales"
# A key of a prim's custom data. The prim's own name must be an identifier, and this is the user's.
GIVEN_NAME = "skinning:name"
# Another. UsdSkel has no weight for a blend shape outside an animation.
REST_WEIGHT = "skinning:restWeight"
