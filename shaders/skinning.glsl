// Linear blend and dual-quaternion skinning, with scale and mirrors. GLSL 330 core; needs nothing else.
//
// Give `skin` a vertex and its influences. They must sum to 1 and the heaviest must come first; an
// unused one has weight 0. The result is in the space that the palette's matrices lead to.
//
// The palette is an RGBA32F texture with one row of seven texels for each joint, so that the number of
// joints is bounded by the texture size and not by the space for uniforms:
//
//   0-2  the rows of M = world * inverse bind, a 3x4 matrix that may hold any scale
//   3    the rotation of the polar decomposition of M's linear part (of its negative, if M mirrors),
//        as a unit quaternion with the scalar in .w
//   4-6  the rows of the inverse transpose of M's linear part, scaled to a root mean square row
//        length of 1. Without uneven scale this is just the rotation, negated if M mirrors.

uniform sampler2D palette;

const int INFLUENCES = 8;

struct Skinned {
    vec3 position;
    vec3 normal;  // not of unit length
};

vec4 palette_texel(int joint, int column) {
    return texelFetch(palette, ivec2(column, joint), 0);
}

// Where one joint alone would take the vertex.
Skinned carried_by(int joint, vec3 position, vec3 normal) {
    mat3x4 rows = mat3x4(palette_texel(joint, 0), palette_texel(joint, 1), palette_texel(joint, 2));
    mat3 normal_rows = mat3(palette_texel(joint, 4).xyz, palette_texel(joint, 5).xyz, palette_texel(joint, 6).xyz);
    return Skinned(vec4(position, 1.0) * rows, normal * normal_rows);
}

Skinned skin_linear(vec3 position, vec3 normal, int joints[INFLUENCES], float weights[INFLUENCES]) {
    Skinned sum = Skinned(vec3(0.0), vec3(0.0));
    for (int i = 0; i < INFLUENCES && weights[i] > 0.0; i++) {
        Skinned carried = carried_by(joints[i], position, normal);
        sum.position += weights[i] * carried.position;
        sum.normal += weights[i] * carried.normal;
    }
    return sum;
}

// The quaternion product (v, 0) * q.
vec4 vector_times(vec3 v, vec4 q) {
    return vec4(q.w * v + cross(v, q.xyz), -dot(v, q.xyz));
}

// The vector part of the quotient a / b.
vec3 vector_quotient(vec4 a, vec4 b) {
    return (b.w * a.xyz - a.w * b.xyz + cross(b.xyz, a.xyz)) / dot(b, b);
}

// Blends the rigid motions that have the joints' rotations r and take this vertex where their matrices
// do, to x. About the vertex itself, such a motion is the dual quaternion r + e (x r) / 2, so
//
//     position = vector part of (sum w x r) / (sum w r)
//
// For rigid joints this is the method of Kavan et al. (2007). With scale it agrees with Blender.
Skinned skin_dual(vec3 position, vec3 normal, int joints[INFLUENCES], float weights[INFLUENCES]) {
    vec4 pivot = palette_texel(joints[0], 3);
    vec4 real = vec4(0.0), positions = vec4(0.0), normals = vec4(0.0);
    for (int i = 0; i < INFLUENCES && weights[i] > 0.0; i++) {
        vec4 rotation = palette_texel(joints[i], 3);
        // Both signs mean the same rotation, but opposite signs cancel in a weighted sum.
        rotation *= dot(rotation, pivot) < 0.0 ? -weights[i] : weights[i];
        Skinned carried = carried_by(joints[i], position, normal);
        real += rotation;
        positions += vector_times(carried.position, rotation);
        normals += vector_times(carried.normal, rotation);
    }
    return Skinned(vector_quotient(positions, real), vector_quotient(normals, real));
}

Skinned skin(bool dual, vec3 position, vec3 normal, int joints[INFLUENCES], float weights[INFLUENCES]) {
    return dual ? skin_dual(position, normal, joints, weights) : skin_linear(position, normal, joints, weights);
}
