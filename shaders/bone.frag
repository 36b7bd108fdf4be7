// A disc at the joint and a taper towards the bone's end, outlined so that it shows on any colour.

uniform float radius;

in vec2 place;
flat in float bone_length;
flat in float bone_selected;

out vec4 pixel;

void main() {
    float size = radius * (1.0 + 0.4 * bone_selected), along = clamp(place.x, 0.0, bone_length);
    float taper = distance(place, vec2(along, 0.0)) - size * mix(0.6, 0.25, along / max(bone_length, 1.0));
    float gap = min(length(place) - size, taper);
    vec3 fill = mix(vec3(0.95), vec3(1.0, 0.62, 0.1), bone_selected);
    pixel = vec4(mix(fill, vec3(0.05), smoothstep(-0.9, 0.1, gap)), 1.0 - smoothstep(0.4, 1.4, gap));
}
