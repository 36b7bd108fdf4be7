// The character's vertices, skinned here or already on the CPU. Follows skinning.glsl.
//
// CREASES is defined for a character with hard edges, where a corner's normal differs from its vertex's.

const int ALREADY_SKINNED = 0, LBS = 1, DQS = 2;

uniform int method;
uniform mat4 view_from_world;
uniform mat4 clip_from_view;

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in float heat;
layout(location = 3) in vec2 uv;
layout(location = 4) in vec4 color;
layout(location = 5) in vec3 checker_position;
layout(location = 6) in mat2x4 joints;
layout(location = 8) in mat2x4 weights;
layout(location = 10) in vec3 bound;
layout(location = 11) in vec4 tangent;
layout(location = 12) in vec3 crease;  // from the vertex's normal to the corner's, in bind space

out vec3 view_position;
out vec3 view_normal;
out float surface_heat;
out vec2 surface_uv;
out vec4 surface_color;
out vec3 cell;
out vec3 bind_position;
out vec4 bind_tangent;

Skinned skinned(bool dual, vec3 direction) {
    int joint_list[INFLUENCES];
    float weight_list[INFLUENCES];
    for (int i = 0; i < INFLUENCES; i++) {
        joint_list[i] = int(joints[i / 4][i % 4]);
        weight_list[i] = weights[i / 4][i % 4];
    }
    return skin(dual, position, direction, joint_list, weight_list);
}

void main() {
    Skinned world = Skinned(position, normal);
#ifdef CREASES
    Skinned turned = skinned(method != LBS, method == ALREADY_SKINNED ? crease : normal + crease);
    world = method == ALREADY_SKINNED ? Skinned(position, normal + turned.normal) : turned;
#else
    if (method != ALREADY_SKINNED) world = skinned(method == DQS, normal);
#endif
    view_position = (view_from_world * vec4(world.position, 1.0)).xyz;
    view_normal = mat3(view_from_world) * world.normal;
    view_normal *= inversesqrt(dot(view_normal, view_normal) + 1e-36);
    surface_heat = heat;
    surface_uv = uv;
    surface_color = color;
    cell = checker_position;
    bind_position = bound;
    bind_tangent = tangent;
    gl_Position = clip_from_view * vec4(view_position, 1.0);
}
