// One instance for each bone: a rectangle around it on the screen.

uniform mat4 clip_from_world;
uniform vec2 viewport;
uniform float radius;  // pixels

layout(location = 0) in vec3 head;
layout(location = 1) in vec3 tail;
layout(location = 2) in float selected;

out vec2 place;  // pixels along and across the bone, from its head
flat out float bone_length;
flat out float bone_selected;

void main() {
    vec4 from = clip_from_world * vec4(head, 1.0), to = clip_from_world * vec4(tail, 1.0);
    vec2 start = from.xy / from.w * viewport / 2.0, along = to.xy / to.w * viewport / 2.0 - start;
    bone_length = length(along);
    bone_selected = selected;
    along = bone_length > 1e-3 ? along / bone_length : vec2(1.0, 0.0);
    float margin = 1.5 * radius + 2.0;
    place = vec2(gl_VertexID % 2 == 0 ? -margin : bone_length + margin, gl_VertexID < 2 ? -margin : margin);
    vec2 corner = start + place.x * along + place.y * vec2(-along.y, along.x);
    // A bone that reaches behind the camera is left out.
    gl_Position = vec4(corner / viewport * 2.0, min(from.w, to.w) > 0.0 ? 0.0 : 2.0, 1.0);
}
