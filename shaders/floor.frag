// A pool of light with the character's shadow in it, and lines one pixel wide that fade with distance.

uniform float reach;
uniform vec2 middle;
uniform float pool;  // its opacity
uniform sampler2D shadow;
uniform vec3 shadow_square;  // its least corner and its side, in cells

in vec2 ground;
out vec4 pixel;

void main() {
    vec2 width = fwidth(ground);
    vec2 lines = (1.0 - min(abs(fract(ground + 0.5) - 0.5) / width, 1.0)) * (1.0 - smoothstep(0.1, 0.4, width));
    float away = distance(ground, middle) / reach;
    float light = 0.1 * max(lines.x, lines.y) * (1.0 - smoothstep(0.35, 1.0, away))
        + pool * (1.0 - smoothstep(0.1, 1.0, away));
    float dark = textureLod(shadow, (ground - shadow_square.xy) / shadow_square.z, 0.0).a;
    float opacity = light + dark - light * dark;
    pixel = vec4(vec3(0.92, 0.95, 1.0) * light * (1.0 - dark) / max(opacity, 1e-6), opacity);
}
