// Lines one pixel wide that fade with distance, and where they crowd together.

uniform float reach;

in vec2 ground;
out vec4 pixel;

void main() {
    vec2 width = fwidth(ground);
    vec2 lines = (1.0 - min(abs(fract(ground + 0.5) - 0.5) / width, 1.0)) * (1.0 - smoothstep(0.1, 0.4, width));
    pixel = vec4(1.0, 1.0, 1.0, 0.14 * max(lines.x, lines.y) * (1.0 - smoothstep(0.35, 1.0, length(ground) / reach)));
}
